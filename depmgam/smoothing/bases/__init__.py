"""Spline bases. Each offers a set-up from the data, and a matrix for new points."""
