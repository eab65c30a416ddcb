"""The one exception that users are meant to see."""


class SensorsiteError(Exception):
    """Bad input. The message names the file, the cause and the remedy, and is shown without a traceback."""
