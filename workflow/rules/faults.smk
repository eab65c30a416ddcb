# What happens after a killed run, and after a job that refused its input.

from snakemake.logging import logger as snakemake_log

from sensorsite.cli import lease
from sensorsite.core.errors import REFUSAL


def stop_retrying_refusals(record):
    """Snakemake logs a failure before it decides on a retry. More memory or time would not mend bad input."""
    if getattr(record, "event", None) == "job_error":
        logs = [Path(log) for log in record.log if log and os.path.isfile(log)]
        if any(REFUSAL in log.read_text(encoding="utf-8", errors="replace") for log in logs):
            workflow.get_rule(record.rule_name).restart_times = 0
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
