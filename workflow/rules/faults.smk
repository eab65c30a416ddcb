# What happens after a killed run, and after a job that refused its input.

from snakemake.logging import logger as snakemake_log

from sensorsite.cli import lease
from sensorsite.core.errors import REFUSAL


def stop_retrying_refusals(record):
    """Snakemake logs a failure before it decides on a retry. More memory or time would not mend bad input."""
    event = getattr(record, "event", None)
    # A group is retried as often as any of its members may be.
    failed = record.job_error_info if event == "group_error" else [vars(record)] if event == "job_error" else []
    logs = [Path(log) for job in failed for log in job["log"] if log and os.path.isfile(log)]
    texts = (log.read_text(encoding="utf-8", errors="replace") for log in logs if log.stat().st_mtime >= STARTED - 1)
    if any(REFUSAL in text for text in texts):
        for job in failed:
            workflow.get_rule(job["rule_name"]).restart_times = 0
    return True


if workflow.is_main_process:
    snakemake_log.addFilter(stop_retrying_refusals)
    try:
        if news := lease.take(Path(".snakemake").resolve()):
            print(f"sensorsite: {news}", file=sys.stderr)
    except SensorsiteError as error:
        sys.exit(f"sensorsite: error: {error}")
else:
    lease.follow()
