"""Reading and checking the adult samples."""
