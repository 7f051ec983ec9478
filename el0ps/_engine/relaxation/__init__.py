"""Solving one relaxation on a working set of columns. It knows nothing of the tree."""
