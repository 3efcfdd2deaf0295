"""The actuarial model as pure polars: frames in, frames out."""
