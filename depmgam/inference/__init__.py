"""The bootstrap: random weights, replicates, workers, intervals and sources of variance."""
