"""Variables that are worked out from others, such as the relative humidity (docs/variables.md)."""
