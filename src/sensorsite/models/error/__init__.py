"""The parts of a simulator's error that the hybrid model, the bias model and the experiments share."""
