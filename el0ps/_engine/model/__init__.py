"""The problem as the search sees it: the loss f, the penalty h and the matrix A."""
