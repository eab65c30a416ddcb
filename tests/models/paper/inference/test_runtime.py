"""No compiled program may hold a batched LAPACK call, since two of them side by side can deadlock XLA's threads."""

import os
import re
import subprocess
import sys

import dense
import numpy as np
import pytest

from sensorsite.models.paper import criteria
from sensorsite.models.paper.bound import Data, bound_and_gradient
from sensorsite.models.paper.inference import cvi
from sensorsite.models.paper.inference.runtime import for_each_matrix, jax, jnp
from sensorsite.models.paper.likelihoods import Factors
from sensorsite.models.paper.structure import Structure
from sensorsite.models.paper.temporal import Steps
from sensorsite.project import ROOT


def lapack_ranks(function, *arguments, **keywords):
    """The numbers of axes that the first operands of a program's LAPACK calls have on a CPU."""
    text = function.trace(*arguments, **keywords).lower(lowering_platforms=("cpu",)).as_text()
    return {shape.count("x") for shape in re.findall(r"custom_call @lapack_.* : \(tensor<(\w+)>", text)}


def test_a_batch_of_matrices_is_factorised_one_by_one_and_so_is_its_gradient():
    def log_determinant(matrix):
        return 2 * jnp.sum(jnp.log(jnp.diag(jnp.linalg.cholesky(matrix))))

    roots = np.random.default_rng(0).normal(size=(4, 3, 5))
    matrices = roots @ roots.mT
    batched = jax.jit(jax.grad(lambda batch: jax.vmap(log_determinant)(batch).sum()))
    in_turn = jax.jit(jax.grad(lambda batch: for_each_matrix(log_determinant, batch).sum()))
    assert lapack_ranks(batched, matrices) == {3}
    assert lapack_ranks(in_turn, matrices) == {2}
    np.testing.assert_allclose(in_turn(matrices), np.linalg.inv(matrices), rtol=1e-10)


@pytest.mark.parametrize("program", ["coupled", "sequential", "parallel", "entropy", "variance"])
def test_no_program_holds_a_batched_lapack_call(program):
    params, values, hours, xy = dense.random_problem(0)
    structure, weights = Structure(), np.ones(len(xy))
    if program == "coupled":
        observed = cvi.Observed(values, np.zeros(()), xy, weights, Steps.between(hours))
        ranks = lapack_ranks(cvi._compiled_step, params, observed, structure, Factors(values, values), False)
    elif program == "entropy":
        ranks = lapack_ranks(criteria.entropy, params, structure=structure)
    elif program == "variance":
        ranks = lapack_ranks(criteria.explained_variance, params, xy, weights, np.ones((2, 2)), structure=structure)
    else:
        data = Data.on_device(values, hours, xy)
        ranks = lapack_ranks(bound_and_gradient, params, data, structure, program == "parallel")
    assert ranks == {2}


@pytest.mark.slow
def test_a_large_design_with_gaps_finishes_on_two_threads():
    command = [sys.executable, ROOT / "benchmarks/deadlock.py", "--designs", "1", "--steps", "1", "--timeout", "120"]
    optimised = os.environ | {"JAX_DISABLE_MOST_OPTIMIZATIONS": "0"}  # the programs that users run
    finished = subprocess.run(command, capture_output=True, text=True, timeout=180, env=optimised)
    assert finished.returncode == 0, finished.stderr
    assert finished.stdout.startswith("50 sensors")
