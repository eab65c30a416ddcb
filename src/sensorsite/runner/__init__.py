"""All that knows Snakemake or SLURM: launching a run, what is redone, requests, leases, jobs and progress."""
