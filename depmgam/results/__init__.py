"""What a run found, as plain tables that a folder can hold, and what a notebook asks of them."""
