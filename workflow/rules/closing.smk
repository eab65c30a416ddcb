# What a run says at its end.


def leave_closing(text):
    """Print this after Snakemake's last words."""
    if text:
        atexit.register(print, text)


def said_by_jobs(level):
    """What this run's jobs logged at `level`, each message once: on a cluster they said it only to their logs."""
    folders = ["resources/logs", *(f"results/{name}/logs" for name in STUDIES)]
    logs = [log for folder in folders for log in Path(placed(folder)).rglob("*.log")]
    texts = [log.read_text(encoding="utf-8", errors="replace") for log in logs if log.stat().st_mtime >= STARTED - 1]
    entry = rf"^\S+ {level} (.*?)\s*(?=^\d\d:\d\d:\d\d [A-Z]+ |\Z)"
    said = {message for text in texts for message in re.findall(entry, text, re.M | re.S)}
    return [f"\nsensorsite: {level.lower()}: {message}" for message in sorted(said)]


def leave_summary():
    blocks = [] if workflow.local_exec else said_by_jobs("WARNING")
    for name in GIVEN:
        folder = Path(placed(f"results/{name}")).resolve()
        # `sensorsite run` ends with the short form, unless it is verbose.
        if (table := folder / "tables" / ("brief.txt" if os.getenv("SENSORSITE_BRIEF") else "summary.md")).exists():
            blocks.append(
                f"\n{table.read_text(encoding='utf-8')}\nResults: {folder}\nReport:  {folder / 'report.html'}"
            )
    leave_closing("\n".join(blocks))


def leave_errors():
    errors = "".join(said_by_jobs("ERROR"))
    os.environ.update(SENSORSITE_EXPLAINED="1" if errors else "")  # else `sensorsite run` shows the end of the log
    leave_closing(errors)
