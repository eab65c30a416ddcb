"""Names for the NumPy arrays that pass between stages. They cost no import of JAX or jaxtyping."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]
Times = NDArray[np.datetime64]

BLOCK_VALUES = 2**22


def cell_blocks(n_cells: int, n_times: int) -> list[slice]:
    """Split the cells so that one (times, block) array stays near 32 MB."""
    width = max(1, BLOCK_VALUES // max(1, n_times))
    return [slice(start, min(start + width, n_cells)) for start in range(0, n_cells, width)]
