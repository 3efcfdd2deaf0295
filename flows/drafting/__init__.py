"""Drafts of configs, with "?" for each value that only the user can give."""
