"""Whether a fit can be trusted: residuals, checks and cross-validation."""
