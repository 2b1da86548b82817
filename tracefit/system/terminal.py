"""Text to and from the user's terminal, whatever its shell and its code page."""

import codecs
import re
import select
import shlex
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from functools import cache

SPELLED_OUT = {"Φ": "Phi", "φ": "phi", "ε": "epsilon", "×": "x", "±": "+/-", "–": "-", "−": "-", "…": "...", "→": "->"}


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    letters = error.object[error.start : error.end]
    return "".join(SPELLED_OUT.get(one, ascii(one)[1:-1]) for one in letters), error.end


def print_in_any_encoding() -> None:
    """A letter that the encoding lacks is spelled out, or else escaped. Pipes on Windows have only a code page."""
    codecs.register_error("tracefit.spell_out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="tracefit.spell_out")


def _in_double_quotes(word: str) -> str:
    """The only kind that both cmd and PowerShell know. Backslashes are special only before a quote."""
    if re.fullmatch(r"[\w+=:./\\-]+", word) and not re.match(r"-.*[.:]", word):
        return word
    return '"' + re.sub(r'(\\*)("|\Z)', lambda found: 2 * found[1] + '""' * len(found[2]), word) + '"'


def to_paste(words: Iterable[object]) -> str:
    """A command, as this system's shell needs it."""
    return " ".join(map(_in_double_quotes if sys.platform == "win32" else shlex.quote, map(str, words)))


def _can_be_read(descriptor: int, seconds: float) -> bool:
    if sys.platform == "win32":  # its `select` is only for sockets
        import _winapi
        import msvcrt

        deadline = time.monotonic() + seconds
        with suppress(OSError):  # a file, or a pipe that is closed: neither keeps us waiting
            while not _winapi.PeekNamedPipe(msvcrt.get_osfhandle(descriptor))[0]:
                if time.monotonic() > deadline:
                    return False
                time.sleep(0.05)
        return True
    return bool(select.select([descriptor], [], [], seconds)[0])


@cache
def has_piped_input() -> bool:
    """A script's input may stay open with nothing in it, and then nobody will answer."""
    try:
        return sys.stdin is not None and _can_be_read(sys.stdin.fileno(), 1.0)
    except (OSError, ValueError):
        return False
