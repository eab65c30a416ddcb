"""Kalman filters, variational inference, the optimiser, and the two engines that fit the paper's model."""
