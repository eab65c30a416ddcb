# What makes a run on one machine quicker.


def lift_rate_limit():
    """Snakemake's default limit of 100 jobs a second is of no use on one machine, and costly.

    Under a limit, each job that ends leaves a timer that runs the scheduler again every second, for good.
    """
    limit = getattr(workflow.scheduler, "job_rate_limiter", None)
    if workflow.local_exec and limit is not None and (limit.max_jobs, limit.timespan) == (100, 1):
        workflow.scheduler.job_rate_limiter = None


def warm_up():
    """A study begins with a chain of single jobs. Meanwhile another core can import what the later jobs need."""
    rules = {job.rule.name for job in workflow.dag.needrun_jobs()}
    spare_core = workflow.local_exec and len(GIVEN) < (workflow.resource_settings.cores or 1)
    if spare_core and os.getenv("SENSORSITE_WARM") and not _conda and {"preprocess", "planner"} <= rules:
        modules = ["sensorsite.models.paper.inference.jax_engine", "scipy.optimize"] if "design" in rules else []
        command = [sys.executable, os.getenv("SENSORSITE_JOB"), "warm_up", "--log", os.devnull, "--threads", "1"]
        command += ["--modules", *modules, "design", "planner", "main_figures"]
        subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
