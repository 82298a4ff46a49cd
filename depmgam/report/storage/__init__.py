"""Output folders that are written whole or not at all, and results that load back from them."""
