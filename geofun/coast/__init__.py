"""Land and the coast: shorelines, distances along and from the coast, and positions that fall ashore."""
