"""Gaussian processes of a simulator's error."""
