"""The steps of a valuation, and the Prefect flows around them."""
