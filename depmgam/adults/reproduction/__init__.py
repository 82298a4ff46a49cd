"""The reproductive biology beside the estimate: maturity, spawning season and condition."""
