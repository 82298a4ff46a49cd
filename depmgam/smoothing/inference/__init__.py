"""What a fit says: predictions, totals, tests of its terms, and comparisons with other fits."""
