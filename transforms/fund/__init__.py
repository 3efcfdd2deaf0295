"""The fund: its projection, and its funding position."""
