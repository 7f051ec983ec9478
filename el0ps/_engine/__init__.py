"""The compiled searches. `entry` is the only way in; docs/solver.md has the mathematics.

Nothing here can allocate: Python owns all memory and the kernels see it through `Struct`s.
Imports point one way: native <- model <- relaxation <- search, and native <- gram.
"""
