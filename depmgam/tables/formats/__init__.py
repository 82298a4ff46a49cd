"""From a file's bytes to rows of cells: text in any encoding, and workbooks."""
