"""One module for each strategy, with `place(problem, n, seed) -> Placement`."""
