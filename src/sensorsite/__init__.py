"""Where to put n weather stations, and how good the map from them will be."""

__version__ = "0.1.0"
