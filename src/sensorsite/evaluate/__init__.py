"""How well a network maps, and the answers to a planner's questions."""
