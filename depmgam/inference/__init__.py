"""The bootstrap: random weights, replicates, workers, draws, intervals and sources of variance."""
