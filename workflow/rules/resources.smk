# What jobs ask of a cluster: memory, time and cores that follow the study's size and grow on retry, a GPU, and which
# of them share an allocation. Only a cluster's executor acts on these.

import subprocess
import traceback
from types import SimpleNamespace

from sensorsite.cli import costs, slurm


def runs_on_slurm():
    """Snakemake tells a workflow its executor only after reading it, so its parsed command line is looked up."""
    callers = (frame for frame, _ in traceback.walk_stack(None) if frame.f_code.co_name == "args_to_api")
    return any(frame.f_locals["args"].executor == "slurm" for frame in callers) and bool(shutil.which("sinfo"))


def estimated_values(name):
    """Of a field that is still to be made. What cannot be opened counts as small, and is refused by its own job."""
    if made_source(STUDIES[name]) or field_is_current(name):
        return None
    command = [sys.executable, "-m", "sensorsite.data.preview.size", as_json(pick(STUDIES[name], *SOURCE_KEYS))]
    found = subprocess.run(
        command, capture_output=True, text=True, env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    )
    return int(found.stdout) if found.returncode == 0 else None


def survey_cluster():
    """The partitions and the fields' sizes, as JSON. Jobs read the workflow again, and inherit this answer."""
    names = [os.getenv(f"SENSORSITE_SLURM_{key}") for key in ("ACCOUNT", "PARTITION", "GPU_PARTITION")]
    if not runs_on_slurm():
        gpu = None if CONFIG["device"] == "cpu" else slurm.Partition(names[2] or "")
        return json.dumps([slurm.Partition(""), gpu, {}])
    cluster = slurm.survey(CONFIG["device"], *names)
    if cluster.news:
        print(f"sensorsite: {cluster.news}", file=sys.stderr)
    slurm.mend_commands(Path(".snakemake", "sensorsite", "bin").resolve())
    sizes = {name: estimated_values(name) for name in STUDIES} if cluster.cpu.name else {}
    return json.dumps([cluster.cpu, cluster.gpu, sizes])


try:
    if workflow.is_main_process or "SENSORSITE_CLUSTER" not in os.environ:
        os.environ.update(SENSORSITE_CLUSTER=survey_cluster())
except SensorsiteError as error:
    sys.exit(f"sensorsite: error: {error}")
_cpu, _gpu, ESTIMATES = json.loads(os.getenv("SENSORSITE_CLUSTER"))
CPU, GPU = slurm.Partition(*_cpu), _gpu and slurm.Partition(*_gpu)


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


@cache
def planned_values(study):
    """The field's size as it is known at the start, when the jobs are packed."""
    return ESTIMATES.get(study) or field_values(SimpleNamespace(study=study))


def threads_for(values):
    """Small problems run fastest on one core each. Large ones take all of a group's cores, and so run in turn."""
    return 1 if values < 2e7 else 4


def cores(wildcards, input):
    return threads_for(field_values(wildcards))


def cost_minutes(kind, values, sensors, variant=None):
    kernel = (variant or {}).get("spatial_kernel", CONFIG["spatial_kernel"])
    slow = kind in ("design", "removal") and (kernel in ("deep", "gibbs") or CONFIG["likelihood"] != "gaussian")
    return costs.COSTS[kind].minutes(values, sensors) * (costs.SLOW_FITS if slow else 1)


def pack_of(kind, wildcards):
    """Designs without JAX and evaluations are packed together, each design with its evaluation."""
    if kind == "design_bayesnewton" or (kind == "design" and GPU):
        return None
    values, kinds = planned_values(wildcards.study), [kind] if kind == "design" else ["design_without_jax", "evaluate"]
    minutes = max(cost_minutes(one, values, int(wildcards.n), VARIANTS[wildcards.tree]) for one in kinds)
    side_by_side = max(1, (workflow.resource_settings.cores or 1) // threads_for(values))
    return costs.pack_for(minutes, len(kinds), side_by_side, CPU.minutes)


def group_of(kind, small="small"):
    """`mil` is packed apart from the strategies that wait for its kernel, or one pack would draw in all of them.

    For the same reason a further variable's short jobs have another name than `small`.
    """

    def group(wildcards):
        name = small if kind != "design" else "kernels" if wildcards.strategy == KERNEL_STRATEGY else "baselines"
        waits = name == "kernels" and design_reference(wildcards)
        return f"{'baselines' if waits else name}{pack.ending}" if (pack := pack_of(kind, wildcards)) else None

    return group


def variables_of(kind, wildcards):
    """How many variables a job works on."""
    joint = kind == "design_without_jax" and "variable" not in wildcards.keys() and design_further(wildcards)
    return 1 + len(further(wildcards.study)) if joint or kind == "sharing" else 1


def minutes(kind, partition=CPU, packed=False):
    def runtime(wildcards, input, attempt):
        variant = VARIANTS[wildcards.tree] if packed else None
        wanted = cost_minutes(kind, field_values(wildcards), int(wildcards.get("n", CONFIG["sensors"][-1])), variant)
        wanted *= variables_of(kind, wildcards)
        if kind == "preprocess":  # only its files can tell its size
            gigabytes = sum(map(os.path.getsize, FILES[wildcards.study]["source"])) * 1e-9
            wanted = cost_minutes(kind, planned_values(wildcards.study), 1)
            wanted += costs.MARGIN * costs.READING_SECONDS_PER_GB * gigabytes / 60
        return costs.runtime(wanted, attempt, pack_of(kind, wildcards) if packed else None, partition.minutes)

    return runtime


def memory(base_mb, copies=0, partition=CPU, packed_as=None):
    """`copies` counts the float64 copies of the field that the job holds at its peak. It doubles with each attempt."""

    def megabytes(wildcards, input, attempt):
        # A joint design holds each further variable's covariance, which is smaller than two copies of its field.
        more = (variables_of(packed_as, wildcards) - 1) * (500 + 2 * field_values(wildcards) * 8e-6)
        wanted = int((base_mb + more + copies * field_values(wildcards) * 8e-6) * 2 ** (attempt - 1))
        shared = packed_as and pack_of(packed_as, wildcards)
        side_by_side = max(1, (workflow.resource_settings.cores or 1) // cores(wildcards, input)) if shared else 1
        return min(wanted, partition.megabytes // side_by_side) if partition.megabytes else wanted

    return megabytes


DESIGN_COSTS = {
    "jax": ("design", 1500),
    None: ("design_without_jax", 1000),
    "bayesnewton": ("design_bayesnewton", 8000),
}


def design_group(engine):
    return group_of(DESIGN_COSTS[engine][0])


def design_priority(engine):
    """The first seed of each size goes ahead, and the others find its compiled code. Side by side, each would compile."""
    return lambda wildcards: 2 if engine == "jax" and wildcards.seed == "0" else 0


def design_resources(engine):
    """Only the designs that compute in JAX ask for a GPU. The members of a group must agree on `device`."""
    (kind, base_mb), partition = DESIGN_COSTS[engine], GPU if engine and GPU else CPU
    asked = {"mem_mb": memory(base_mb, 6, partition, kind), "runtime": minutes(kind, partition, packed=True)}
    if engine and GPU:
        asked |= {"gpu": 1} | ({"slurm_partition": GPU.name} if GPU.name else {})
    return asked | {"device": CONFIG["device"] if engine and GPU else "cpu"}


def environment_of(engine):
    return {None: "core", "jax": "gpu" if GPU else "jax"}.get(engine, engine)
