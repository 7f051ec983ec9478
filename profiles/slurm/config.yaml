# snakemake --workflow-profile slurm --config preset=paper
# See docs/cluster.md. The Snakefile computes the run time and memory of each `solve` job.
executor: slurm
jobs: 200
latency-wait: 60
keep-going: true
retries: 1

nolock: true
rerun-incomplete: true
scheduler: greedy
quiet: host

# Minutes and MB. Add slurm_account and slurm_partition here if your cluster has no defaults.
default-resources:
  runtime: 30
  mem_mb: 4000

set-resources:
  calibrate:
    runtime: 480
    mem_mb: 8000
