"""Least squares with more rows than columns, on the Gram matrix. `route` is the way in."""
