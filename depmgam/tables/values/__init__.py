"""From the text of a cell to a number, an angle, a time or a yes."""
