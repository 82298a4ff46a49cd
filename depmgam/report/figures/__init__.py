"""The figures of a run. Each function draws from a `Result` alone, takes `ax` and returns it."""
