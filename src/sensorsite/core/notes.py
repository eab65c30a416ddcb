"""What a reader did or noticed that the user should know: logged at once, and kept for the report."""

import logging
from collections.abc import Collection
from itertools import islice
from typing import Any

logger = logging.getLogger(__name__)


class Notes(list[str]):
    def __init__(self, level: int = logging.WARNING) -> None:
        super().__init__()
        self.level = level

    def add(self, message: str) -> None:
        if message not in self:
            logger.log(self.level, message)
            self.append(message)


def some(items: Collection[Any], limit: int = 5) -> str:
    """The first few items as text, and how many more there are."""
    more = f" and {len(items) - limit:,} more" if len(items) > limit else ""
    return ", ".join(str(item) for item in islice(items, limit)) + more


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
