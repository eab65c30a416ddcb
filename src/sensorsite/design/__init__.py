"""Where to put the sensors: one module per strategy, behind one signature."""
