"""A stored run into HTML or Excel."""
