"""What the adults of several years share, and what a year without them borrows."""
