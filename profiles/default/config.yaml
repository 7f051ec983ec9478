# Snakemake reads this folder by itself.
# A killed run is simply started again: the workflow holds a lock of its own, which dies with it.
nolock: true
rerun-incomplete: true
scheduler: greedy
quiet: host
# Each rule only starts a process, so Snakemake need not start another copy of itself for it.
force-use-threads: true
