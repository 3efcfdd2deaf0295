"""A formula as it is written, into a typed tree."""
