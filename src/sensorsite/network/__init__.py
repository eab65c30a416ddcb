"""A designed network with its fitted models, and the folder that stores it."""
