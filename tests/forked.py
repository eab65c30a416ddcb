"""`sensorsite` and `snakemake` commands in processes that are forked from one with Snakemake imported.

Importing it and its plugins takes longer than a dry run does. Each command still has a process of its own.
"""

import atexit
import multiprocessing
import os
import runpy
import subprocess
import sys
import tempfile

CONTEXT = multiprocessing.get_context("forkserver")
CONTEXT.set_forkserver_preload(
    ["snakemake.cli", "snakemake.executors.dryrun", "snakemake_executor_plugin_slurm", "sensorsite.runner.run"]
)


def _run(module, words, folder, variables, output):
    os.environ.clear()
    os.environ.update(variables)
    os.chdir(folder)
    sys.modules["snakemake.workflow"].Workflow._rundir = str(folder)  # it takes the folder that it was imported in
    file = os.open(output, os.O_WRONLY | os.O_APPEND)
    for stream in (1, 2):
        os.dup2(file, stream)
    sys.argv = [module, *words]
    try:
        (runpy.run_path if module.endswith(".py") else runpy.run_module)(module, run_name="__main__")
    except SystemExit as end:
        if isinstance(end.code, str):
            print(end.code, file=sys.stderr, flush=True)
            sys.exit(1)
        raise
    finally:
        atexit._run_exitfuncs()  # a forked process would end without them


def forked(module, words, folder, **variables):
    """Run `python -m MODULE WORDS`, or a script. Both streams come back as `stdout`."""
    words, variables = list(map(str, words)), os.environ | {name: str(value) for name, value in variables.items()}
    with tempfile.NamedTemporaryFile("r", encoding="utf-8") as output:
        process = CONTEXT.Process(target=_run, args=(str(module), words, folder, variables, output.name))
        process.start()
        process.join()
        return subprocess.CompletedProcess(words, process.exitcode, output.read())
