"""Positions and times that can be read, but that the rest of their table contradicts."""
