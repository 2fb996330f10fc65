"""The errors that reach a user as a message, with no traceback."""


class DaqError(Exception):
    """A failed check, or work that stopped early. The message names the cause and the fix."""

    exit_status = 1


class InputError(DaqError, ValueError):
    """A mistake in a file, a flag or an argument."""

    exit_status = 2
