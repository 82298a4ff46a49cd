"""The observation model: what a tow is expected to hold, given the flaws of clocks, nets and readers."""
