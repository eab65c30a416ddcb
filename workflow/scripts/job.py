"""Run one script of this folder as a job: `job.py SCRIPT --log FILE --threads N [the script's own options]`.

Under Snakemake it hands the job to a warm process (warm.py), so it imports as little as it can, not even pathlib.
"""

import gc
import os
import sys
import zlib

import handover


def main() -> int:
    owner, _, folder = os.environ.get("SENSORSITE_WARM", "").partition(":")
    if folder and sys.argv[1] != "--serve":
        # A process keeps its packages and its number of threads, so each Python and each number has its own workers.
        stem = f"{folder}/{zlib.crc32(os.fsencode(sys.executable)):x}-{sys.argv[5]}"
        if (status := handover.delegate(stem, [sys.executable, __file__, "--serve"])) is not None:
            return status
    import running
    import warm

    if sys.argv[1] == "--serve":
        warm.serve(folder, int(owner), running.run, running.is_small)
        return 0
    return running.run()


if __name__ == "__main__":
    status = main()
    gc.freeze()  # spares the collector a last walk through all modules
    sys.exit(status)
