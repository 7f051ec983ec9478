"""Checks of speed, limits and memory that are too slow or too noisy to be tests."""
