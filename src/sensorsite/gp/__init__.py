"""Gaussian-process numerics. Arrays in, arrays out: nothing here knows a file."""
