"""From a formula and its data to the columns of the model matrix and their penalties."""
