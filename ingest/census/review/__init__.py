"""What a census has besides its fields, held against the valuation."""
