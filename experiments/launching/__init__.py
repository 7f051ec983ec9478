"""How Snakemake starts a step, how many run at once, and what the user sees of it."""
