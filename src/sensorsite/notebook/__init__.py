"""What `Field`, `Network` and `Scores` load when a user prints, plots or scores them."""
