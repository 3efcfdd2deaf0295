"""Whether inputs can be valued, and what is to be said about them."""
