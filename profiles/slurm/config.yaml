# snakemake --profile profiles/slurm, or from an installed package: sensorsite run CONFIG --profile slurm
#
# Name your account and partitions once, in ~/.bashrc. Any that is unset is left to the cluster's default, but
# a partition with GPUs is looked for.
#
#   export SENSORSITE_SLURM_ACCOUNT=my_lab
#   export SENSORSITE_SLURM_PARTITION=cpu
#   export SENSORSITE_SLURM_GPU_PARTITION=gpu
#
# Memory, time and `gpu=1` for design jobs come from the rules (src/sensorsite/runner/requests.py), because they follow
# the study's size and the config's `device`. See docs/cluster.md.
__use_yte__: true
__definitions__:
  - from os import getenv
  - from subprocess import getstatusoutput

executor: slurm
default-resources:
  ?if getenv("SENSORSITE_SLURM_ACCOUNT"):
    slurm_account: ?repr(getenv("SENSORSITE_SLURM_ACCOUNT"))
  ?if getenv("SENSORSITE_SLURM_PARTITION"):
    slurm_partition: ?repr(getenv("SENSORSITE_SLURM_PARTITION"))
  mem_mb: 2000
  runtime: 30

jobs: 50 # in the queue at one time
cores: 4 # of one job
local-cores: 2 # of the login node, for checks and tables
group-components:
  # How many short designs share an allocation. The workflow picks the group that fits the partition's time limit.
  small: 40 # designs without JAX, and evaluations
  small_8: 8
  further: 40 # the same for a study's further variables
  further_8: 8
  kernels: 40 # without a GPU: mil
  kernels_8: 8
  baselines: 40 # without a GPU: the designs that wait for its kernel
  baselines_8: 8

retries: 2 # each with twice the memory and time
latency-wait: 120 # a network file system may show a node's output late
show-failed-logs: true
slurm-pass-command-as-script: true # so that no shell reads a study's name twice
# sacct is installed, but fails, on a cluster without accounting.
slurm-status-command: ?"squeue" if getstatusoutput("sacct --noheader --starttime now")[0] else "sacct"
