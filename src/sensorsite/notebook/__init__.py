"""The public classes: fields, networks and scores that print briefly and plot themselves."""
