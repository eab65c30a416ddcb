"""`sensorsite` and `snakemake` commands in processes that are forked from one with the libraries imported.

Importing them takes longer than a dry run or a small run does. Each command still has a process of its own.
"""

import atexit
import multiprocessing
import os
import runpy
import socket
import subprocess
import sys
import tempfile
import zlib

CONTEXT = multiprocessing.get_context("forkserver")
PRELOADED = ["snakemake.cli", "snakemake.executors.dryrun", "snakemake_executor_plugin_slurm", "sensorsite.runner.run"]
PRELOADED += ["sensorsite.data.sources", "sensorsite.study.stored", "sensorsite.report.page", "sensorsite.plots.maps"]
PRELOADED += ["sensorsite.runner.running", "sensorsite.runner.warm", "dask.array", "zarr", "cf_xarray", "scipy.spatial"]
CONTEXT.set_forkserver_preload(PRELOADED)


def _fork_a_worker():
    """Start the run's first warm process from this one. A job would start it afresh, at the same address."""
    from sensorsite.runner import run, running, warm

    folder, owner = run._scratch(), os.getpid()
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(f"{folder}/{zlib.crc32(os.fsencode(sys.executable)):x}-1-0")
        listener.listen()
        if os.fork() == 0:
            try:
                os.dup2(listener.fileno(), 0)
                listener.close()
                os.closerange(3, 1024)
                warm.serve(str(folder), owner, running.run, running.is_small)
            finally:
                os._exit(0)


def _run(module, words, folder, variables, output, worker):
    os.environ.clear()
    os.environ.update(variables)
    os.chdir(folder)
    sys.modules["snakemake.workflow"].Workflow._rundir = str(folder)  # it takes the folder that it was imported in
    file = os.open(output, os.O_WRONLY | os.O_APPEND)
    for stream in (1, 2):
        os.dup2(file, stream)
    if worker:
        _fork_a_worker()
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
    # A worker that is to run a sitecustomize.py from the PYTHONPATH must start afresh.
    worker = module == "sensorsite" and "PYTHONPATH" not in variables and not {"-n", "--dry-run"} & set(words)
    words, variables = list(map(str, words)), os.environ | {name: str(value) for name, value in variables.items()}
    with tempfile.NamedTemporaryFile("r", encoding="utf-8") as output:
        process = CONTEXT.Process(target=_run, args=(str(module), words, folder, variables, output.name, worker))
        process.start()
        process.join()
        return subprocess.CompletedProcess(words, process.exitcode, output.read())
