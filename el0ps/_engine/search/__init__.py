"""The branch-and-bound for any loss and penalty."""
