"""Runs on disk, their manifests, and DuckDB over them."""
