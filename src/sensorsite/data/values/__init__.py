"""What a file's numbers mean: their units, their kind of temperature, and which of them are no values."""
