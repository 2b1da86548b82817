"""The failures that a user is told about in one message, without a traceback."""

import difflib
from collections.abc import Iterable


class TracefitError(Exception):
    """Something outside the program went wrong: a disk, a cluster, a stored run. Exit status 1."""


class InputError(TracefitError, ValueError):
    """A file, a setting or an argument cannot be used. Exit status 2."""


class NotRepeatable(TracefitError):
    """The installed code does not give what a stored run holds, so it can neither replay nor extend it."""


def suggestion(word: str, known: Iterable[str]) -> str:
    known = list(known)
    nearest = difflib.get_close_matches(word.lower(), known, n=1, cutoff=0.5)
    return f"Did you mean {nearest[0]!r}?" if nearest else f"Choose from: {', '.join(known)}."
