"""The mean and the variances of a Gaussian chain, whose precision is block tridiagonal, by cyclic reduction.

Each round takes out every other block at once, so a chain of n blocks needs log₂ n rounds of batched products where
a sweep would take n small steps. With G = D⁻¹ of an odd block, and its couplings to its two neighbours made L = G Uₗᵀ
and R = G Uᵣ, the even blocks form a chain again:

    D′ = D − UₗL − UᵣᵀR        U′ = −UₗR        b′ = b − Lᵀb_odd − Rᵀb_odd

Once that is solved, x_odd = G b − L xₗ − R xᵣ plus noise of covariance G, which gives its mean and covariances.
"""

from typing import Any

import numpy as np

from sensorsite.core.arrays import Floats


def solve_chain(diagonal: Floats, upper: Floats, pull: Floats) -> tuple[Floats, Floats, Floats]:
    """The means (n, K, 1), each block's covariance (n, K, K), and its covariance with the next block.

    The precision has the blocks `diagonal`, and `upper` between each block and the next, which is 0 for the last.
    `pull` is the precision times the means.
    """
    if len(diagonal) == 1:
        covariance: Any = np.linalg.inv(diagonal)
        return covariance @ pull, covariance, np.zeros_like(covariance)
    # How many odd blocks there are, and how many of them have a right neighbour.
    odd, rest = len(diagonal) // 2, (len(diagonal) - 1) // 2
    own, from_left, to_right = np.linalg.inv(diagonal[1::2]), upper[: 2 * odd : 2], upper[1::2]
    left, right = own @ from_left.mT, own @ to_right
    even_diagonal, even_upper, even_pull = diagonal[::2].copy(), np.zeros_like(upper[::2]), pull[::2].copy()
    even_diagonal[:odd] -= from_left @ left
    even_diagonal[1:] -= (to_right.mT @ right)[:rest]
    even_upper[:odd] = -from_left @ right
    even_pull[:odd] -= left.mT @ pull[1::2]
    even_pull[1:] -= (right.mT @ pull[1::2])[:rest]

    mean, covariance, with_next = np.empty_like(pull), np.empty_like(diagonal), np.zeros_like(diagonal)
    mean[::2], covariance[::2], across = solve_chain(even_diagonal, even_upper, even_pull)
    before, after = 2 * np.arange(odd), np.minimum(2 * np.arange(odd) + 2, 2 * rest)  # past the end, `right` is 0
    mean[1::2] = own @ pull[1::2] - left @ mean[before] - right @ mean[after]
    with_left = -(left @ covariance[before] + right @ across[:odd].mT)
    with_right = -(left @ across[:odd] + right @ covariance[after])
    covariance[1::2] = own - with_left @ left.mT - with_right @ right.mT
    with_next[before], with_next[1::2] = with_left.mT, with_right
    return mean, covariance, with_next
