# Memory, time and cores that follow the study's size and grow on retry, and the GPU request.


def field_values(wildcards):
    """How many values the study's field holds, or 0 while it is still to be made.

    Snakemake asks again when a job is ready to start, and by then the field exists.
    """
    try:
        header = Path(placed(f"results/{wildcards.study}/field.zarr"), "value", "zarr.json")
        times, cells = json.loads(header.read_text())["shape"]
    except (OSError, AttributeError):
        return 0
    return times * cells


def growing(amount):
    """A resource that doubles with each attempt."""
    return lambda wildcards, input, attempt: int(amount(wildcards) * 2 ** (attempt - 1))


def memory(base_mb, copies=0):
    """`copies` counts the float64 copies of the field that the job holds at its peak."""
    return growing(lambda wildcards: base_mb + copies * field_values(wildcards) * 8e-6)


def minutes(base, per_million_values=0):
    return growing(lambda wildcards: base + per_million_values * field_values(wildcards) * 1e-6)


def reading_minutes(base, per_gigabyte):
    """For the job that makes the field, whose size only its files can tell."""
    return growing(
        lambda wildcards: base + per_gigabyte * sum(map(os.path.getsize, FILES[wildcards.study]["source"])) * 1e-9
    )


def cores(wildcards, input):
    """Small problems run fastest on one core each. Large ones take all of a group's cores, and so run in turn."""
    return 1 if field_values(wildcards) < 2e7 else 4


# Only a cluster's executor acts on these.
WANTS_GPU = CONFIG["device"] != "cpu"
GPU = {"gpu": 1} if WANTS_GPU else {}
if WANTS_GPU and (_partition := os.getenv("SENSORSITE_SLURM_GPU_PARTITION")):
    GPU["slurm_partition"] = _partition
