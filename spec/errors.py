"""The errors that the command line reports without a traceback."""


class ZonelightError(Exception):
    """A run failed: a mismatch, missed timing or a tool's failure. Exit status 1."""


class InputError(ZonelightError):
    """The user's input is at fault. The message names file, place and cause. Exit status 2."""
