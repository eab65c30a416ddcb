"""Simulations against stations, with no design (docs/verify.md)."""
