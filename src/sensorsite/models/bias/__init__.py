"""A simulator's error where stations see it directly, for `sensorsite bias`."""
