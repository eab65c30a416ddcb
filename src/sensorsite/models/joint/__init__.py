"""A map's errors jointly in space and time: samples of the map, and the errors of means over areas (docs/areas.md)."""
