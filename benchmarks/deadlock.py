"""Many short `mil` designs of 50 to 80 sensors on fields with gaps, none of which may hang (docs/performance.md).

It runs on two threads, after JAX has been started by someone else, as in a notebook. A design that outlasts its
time-out ends the process with every thread's stack and the exit status 1.
"""

import argparse
import faulthandler
import logging
import os
import time

from synthetic import synthetic_field, with_gaps

from sensorsite import design_network

SIZES = (50, 60, 70, 80)
# Student-t noise comes first because every step of it takes the coupled smoother several times.
LIKELIHOODS = ("student_t", "gaussian", "gaussian", "gaussian", "gaussian")
HOURS, CELLS, MISSING = 24, 200, 0.1


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--designs", type=int, default=100)
    parser.add_argument("--steps", type=int, default=3, help="of the optimiser, in each design")
    parser.add_argument("--threads", type=int, default=2, help="in XLA's pool")
    parser.add_argument("--timeout", type=float, default=300, help="seconds for one design")
    options = parser.parse_args()
    logging.disable(logging.WARNING)  # none of these designs is meant to converge
    os.environ["PJRT_NPROC"] = str(options.threads)
    import jax

    jax.numpy.ones(2).block_until_ready()
    field, began = synthetic_field(HOURS, CELLS), time.perf_counter()
    for seed in range(options.designs):
        n, likelihood = SIZES[seed % len(SIZES)], LIKELIHOODS[seed % len(LIKELIHOODS)]
        faulthandler.dump_traceback_later(options.timeout, exit=True)
        settings = {"likelihood": likelihood, "max_steps": options.steps, "device": "cpu", "seed": seed}
        network = design_network(with_gaps(field, MISSING, seed), n, strategy="mil", models=["paper"], **settings)
        print(f"{len(network.sites)} sensors, {likelihood}: bound {network.info['bound']:,.1f}", flush=True)
    faulthandler.cancel_dump_traceback_later()
    print(f"{options.designs} designs finished in {time.perf_counter() - began:.0f} s")


if __name__ == "__main__":
    main()
