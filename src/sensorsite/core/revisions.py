"""For each stage of the workflow, why each release that changed its results did so. The last line is the latest.

Add a line when a change makes a stage give other results. Stored results from before it are then made again, with all
that follows from them, and the user is told that line.
"""

REVISIONS: dict[str, tuple[str, ...]] = {
    "field": (
        "files are read by the units, zones and runs that they state, and stations share one step",
        "the field keeps its terrain, coast and land use, for the maps",
    ),
    "siting": (
        "weights and zones are read from GIS layers, and no row with a place is skipped",
        "the constraints' zones are kept, for the maps",
    ),
    "covariance": (),
    "reality": ("observations are aligned to the simulation's step, and converted to its units",),
    "kernel": ("a field with gaps is fitted on a cheaper bound first, and the deep kernel's scale is pinned",),
    "designs": ("each design records its origin", "maps of humidity, wind and rain keep to their bounds"),
    "scores": (),
    "plan": (),
    "planner": (),
    "comparison": (),
    "report": ("the report holds a live planner",),
}
