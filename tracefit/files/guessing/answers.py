"""The [data] table as it is filled in: what was given, what was guessed and why, and what nobody could tell."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

#: Asks a question, with the likely answers. It returns None if there is nobody to ask.
Ask = Callable[[str, Sequence[str]], str | None]


class Question(NamedTuple):
    key: str
    text: str
    choices: Sequence[str]  # the likeliest first


class Answers:
    def __init__(self, given: Mapping[str, Any], ask: Ask) -> None:
        self.data, self.given, self.ask = dict(given), frozenset(given), ask
        self.remarks: list[str] = []
        self.unanswered: list[Question] = []

    def settle(self, key: str, value: Any, why: str = "") -> None:
        """Keys that were given are left alone."""
        if key not in self.given:
            self.data[key] = value
            self.remarks.append(f"{key} = {value!r}{why and f' ({why})'}")

    def require(self, key: str, text: str, choices: Sequence[str]) -> None:
        """With no answer the likeliest stands in, so that the questions after it can be put too."""
        self.data[key] = self.chosen(key, text, choices)

    def chosen(self, key: str, text: str, choices: Sequence[str]) -> str:
        answer = self.ask(text, choices)
        if answer is None:
            self.unanswered.append(Question(key, text, choices))
        return choices[0] if answer is None else answer


def rather_than(names: Sequence[str]) -> str:
    return f"; rather than {', '.join(map(repr, names[:4]))}" if names else ""
