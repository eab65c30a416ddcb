"""The works that a methods paragraph may cite, as text and as BibTeX."""

from typing import NamedTuple

from sensorsite.core.version import __version__
from sensorsite.plots.words import listed


class Reference(NamedTuple):
    """`authors` are parted by semicolons, each with the family name first. A work without a `journal` is software."""

    authors: str
    year: str
    title: str
    journal: str = ""
    volume: str = ""
    pages: str = ""
    doi: str = ""

    @property
    def short(self) -> str:
        names = [author.partition(",")[0] for author in self.authors.split("; ")]
        return ", ".join(filter(None, [f"{names[0]} et al." if len(names) > 2 else listed(names), self.year]))

    @property
    def text(self) -> str:
        where = ", ".join(filter(None, [f"{self.journal} {self.volume}".strip(), self.pages.replace("--", "–")]))
        who = listed(self.authors.split("; ")) + f" ({self.year})" * bool(self.year)
        return ". ".join(filter(None, [who, self.title, where, self.doi and f"doi:{self.doi}"])) + "."

    def bibtex(self, key: str) -> str:
        author = self.authors.replace("; ", " and ") if self.journal else f"{{{self.authors}}}"
        entries = {"author": author, **self._asdict(), "authors": "", "title": f"{{{self.title}}}"}
        lines = "".join(f"  {name} = {{{value}}},\n" for name, value in entries.items() if value)
        return f"@{'article' if self.journal else 'misc'}{{{key},\n{lines}}}\n"


REFERENCES = {
    "sensorsite": Reference("The sensorsite developers", "", f"sensorsite, version {__version__}"),
    "waxman2025": Reference(
        "Waxman, D.; Llorente, F.; Lamer, K.; Djurić, P. M.",
        "2025",
        "Designing an Optimal Sensor Network via Minimizing Information Loss",
        "Bayesian Analysis",
        doi="10.1214/25-BA1574",
    ),
    "krause2008": Reference(
        "Krause, A.; Singh, A.; Guestrin, C.",
        "2008",
        "Near-Optimal Sensor Placements in Gaussian Processes: Theory, Efficient Algorithms and Empirical Studies",
        "Journal of Machine Learning Research",
        "9",
        "235--284",
    ),
    "shewry1987": Reference(
        "Shewry, M. C.; Wynn, H. P.",
        "1987",
        "Maximum Entropy Sampling",
        "Journal of Applied Statistics",
        "14",
        "165--170",
    ),
    "sacks1989": Reference(
        "Sacks, J.; Welch, W. J.; Mitchell, T. J.; Wynn, H. P.",
        "1989",
        "Design and Analysis of Computer Experiments",
        "Statistical Science",
        "4",
        "409--423",
    ),
    "politis2004": Reference(
        "Politis, D. N.; White, H.",
        "2004",
        "Automatic Block-Length Selection for the Dependent Bootstrap",
        "Econometric Reviews",
        "23",
        "53--70",
    ),
    "snakemake": Reference(
        "Mölder, F.; Jablonski, K. P.; Letcher, B.; others",
        "2021",
        "Sustainable Data Analysis with Snakemake",
        "F1000Research",
        "10",
        "33",
    ),
}
"""A library is cited if its name is a key here."""
