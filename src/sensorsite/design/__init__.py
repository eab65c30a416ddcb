"""Where to put the sensors: the problem, its constraints, the search and the strategies."""
