"""A plan's formulas as columns."""
