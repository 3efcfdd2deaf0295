"""Any tabular file into a grid of text, and cells into numbers and dates."""
