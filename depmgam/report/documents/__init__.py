"""The reports: what they say, and the page and the Word file that show it."""
