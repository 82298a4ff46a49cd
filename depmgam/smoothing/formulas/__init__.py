"""Reading a formula: its terms, the arguments of its smooths, and the values of its variables."""
