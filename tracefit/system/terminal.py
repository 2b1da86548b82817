"""Text for the user's terminal, whatever its shell and its code page."""

import codecs
import re
import shlex
import sys
from collections.abc import Iterable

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
