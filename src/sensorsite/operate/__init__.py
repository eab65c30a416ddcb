"""A network in the field: from readings to a map, faulty stations, and the simulator's bias."""
