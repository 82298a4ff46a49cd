"""Maps of the samples and of the fitted surfaces, and what they are built from."""
