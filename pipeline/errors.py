"""The failures that a user is told about in one message, without a traceback."""


class TracefitError(Exception):
    """Something outside the program went wrong: a disk, a cluster, a stored run. Exit status 1."""


class InputError(TracefitError, ValueError):
    """A file, a setting or an argument cannot be used. Exit status 2."""
