"""The two exceptions that the command line reports as a message, without a traceback."""


class ZonelightError(Exception):
    """A run failed, for example through a mismatch, missed timing or a failure of a tool.

    The command line exits with status 1.
    """


class InputError(ZonelightError):
    """The user's input is invalid. The message names the file, the place in it and the cause.

    The command line exits with status 2.
    """
