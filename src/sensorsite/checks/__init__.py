"""A verdict on each reading of a network of stations (docs/checks.md). Arrays in, arrays out."""
