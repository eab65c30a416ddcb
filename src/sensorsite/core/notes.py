"""What a reader did or noticed that the user should know: logged at once, and kept for the report."""

import logging
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from sensorsite.core.errors import Advice, Message, Rewording, SensorsiteError

logger = logging.getLogger(__name__)


class Notes(list[str]):
    """The warnings. `understood` says by topic how the files were read, so that a wrong guess shows."""

    def __init__(self, level: int = logging.WARNING) -> None:
        super().__init__()
        self.level = level
        self._readings: dict[str, dict[str, None]] = {}

    def state(self, topic: str, reading: str) -> None:
        self._readings.setdefault(topic, {})[reading] = None

    @property
    def understood(self) -> dict[str, str]:
        return {topic: some(readings, 3, "; ") for topic, readings in self._readings.items()}

    def add(self, *sentences: str | Advice) -> None:
        message = Message(sentences)
        if str(message) not in self:
            logger.log(self.level, message)
            self.append(str(message))


@contextmanager
def rewording(reword: Rewording) -> Iterator[None]:
    """Inside this block, errors and notes name their settings as `reword` gives them."""

    def reword_note(record: logging.LogRecord) -> bool:
        if isinstance(record.msg, Message):
            record.msg = record.msg.reworded(reword)
        return True

    logger.filters.insert(0, reword_note)  # the innermost block comes first, as it does for an error
    try:
        yield
    except SensorsiteError as error:
        error.args = tuple(Message(error.args).reworded(reword))
        raise
    finally:
        logger.removeFilter(reword_note)


@contextmanager
def offering(*keys: str) -> Iterator[None]:
    """Inside this block, errors and notes advise no other settings than `keys` and those nested under them."""
    with rewording(lambda setting: setting if setting.key.partition(".")[0] in keys else None):
        yield


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Keep each note that is logged inside this block, once, in the words in which it is shown."""
    said: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING and str(record.msg) not in said:
            said.append(str(record.msg))
        return True

    logger.addFilter(keep)
    try:
        yield said
    finally:
        logger.removeFilter(keep)


def some(items: Collection[Any], limit: int = 5, between: str = ", ") -> str:
    """The first few items as text, and how many more there are."""
    more = f" and {len(items) - limit:,} more" if len(items) > limit else ""
    return between.join(str(item) for item in islice(items, limit)) + more


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
