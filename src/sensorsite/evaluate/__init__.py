"""Maps from readings, and how good they are."""
