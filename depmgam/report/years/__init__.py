"""The figures, documents and files of a series of years that was fitted as one model."""
