"""Memory, time and cores that follow the study's size and grow on retry."""


def field_values(wildcards):
    """How many values the study's field holds, or 0 while it is still to be made."""
    try:
        times, cells = json.loads(Path(f"results/{wildcards.study}/field.zarr/value/zarr.json").read_text())["shape"]
    except (OSError, AttributeError):
        return 0
    return times * cells


def memory(base_mb, copies=0):
    return lambda wildcards, input, attempt: int((base_mb + copies * field_values(wildcards) * 8e-6) * 2 ** (attempt - 1))


def minutes(base, per_million_values=0):
    return lambda wildcards, input, attempt: int(
        (base + per_million_values * field_values(wildcards) * 1e-6) * 2 ** (attempt - 1)
    )


def cores(wildcards, input):
    """Small problems run fastest on one core each."""
    return 1 if field_values(wildcards) < 2e7 else 4
