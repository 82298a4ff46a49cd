"""A series of years as one model."""
