"""The one exception that users are meant to see."""

REFUSAL = "another attempt would end the same way"
"""A job logs this before such an error, and the workflow then does not retry it."""


class SensorsiteError(Exception):
    """Bad input. The message names the file, the cause and the remedy, and is shown without a traceback."""
