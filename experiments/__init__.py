"""Calibrate, run under a clock, verify and tabulate.

These modules are the steps of the Snakefile. Their interface is the workflow's config and its
output files, so none of their names is public.
"""

__all__: list[str] = []
