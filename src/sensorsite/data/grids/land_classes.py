"""The land-use classes of WRF's schemes. Their numbers follow its LANDUSE.TBL and VEGPARM.TBL."""

# Local climate zones were 31-41 (and the three older urban classes 31-33) until WRF 4.4.2 moved them to 51-61,
# because NLCD uses 31-40 for shrubs, pasture and wetland.
OLD_LCZ, NEW_LCZ = tuple(range(31, 42)), tuple(range(51, 62))
# Urban classes and water classes.
SCHEMES = {
    "USGS": ((1, *OLD_LCZ, *NEW_LCZ), (16, 28)),
    "MODIS": ((13, *OLD_LCZ, *NEW_LCZ), (17, 21)),
    "NLCD40": ((13, 23, 24, 25, 26, *NEW_LCZ), (17, 21)),
    "NLCD50": ((3, 4, 5, 6, 44), (1, 31, 48)),
}
# What a visitor would see, with the classes that differ only to a botanist taken together.
_MODIS = {
    "forest": (1, 2, 3, 4, 5), "shrubland": (6, 7), "savanna": (8, 9), "grassland": (10,), "wetland": (11,),
    "cropland": (12, 14), "snow or ice": (15,), "barren": (16,), "tundra": (18, 19, 20),
}  # fmt: skip
COVERS = {
    "USGS": {
        "cropland": (2, 3, 4, 5, 6), "grassland": (7,), "shrubland": (8, 9), "savanna": (10,),
        "forest": (11, 12, 13, 14, 15), "wetland": (17, 18), "barren": (19, 25, 26, 27), "tundra": (20, 21, 22, 23),
        "snow or ice": (24,),
    },
    "MODIS": _MODIS,
    "NLCD40": _MODIS | {
        "snow or ice": (15, 22), "barren": (16, 27), "forest": (1, 2, 3, 4, 5, 28, 29, 30), "shrubland": (6, 7, 31, 32),
        "grassland": (10, 33, 34), "pasture": (37,), "cropland": (12, 14, 38), "wetland": (11, 39, 40),
    },
}  # fmt: skip


def class_name(scheme: str | None, number: int) -> str:
    """Such as "forest (MODIS 4)". A class that is not known here has its number alone."""
    urban, water = SCHEMES.get(scheme or "", ((), ()))
    covers = {"urban": urban, "water": water, **COVERS.get(scheme or "", {})}
    cover, code = next((name for name in covers if number in covers[name]), None), f"{scheme or 'class'} {number}"
    return f"{cover} ({code})" if cover else code
