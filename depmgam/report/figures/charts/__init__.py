"""Charts of the samples, the estimates and their errors."""
