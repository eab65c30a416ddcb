"""The printed form of the public classes. What prints and plots them is loaded only when it is asked for."""

from typing import Any


class Shown:
    """An object that prints briefly, and shows as a table in a notebook."""

    def _summary(self) -> Any:
        from sensorsite.notebook.summaries import summary_of

        return summary_of(self)

    def __repr__(self) -> str:
        return str(self._summary().text())

    def _repr_html_(self) -> str:
        return str(self._summary().html())
