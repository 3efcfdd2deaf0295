"""Tables of rates and curves."""
