"""Distance by sea: routes round the land, and coordinates in which they are straight."""
