"""Which of the scheduler's workers can be given work."""

from typing import Any

from tracefit.guide import warn

from .connection import SchedulerConnection
from .supply import Supply, Vacancy


class Roster:
    def __init__(self, link: SchedulerConnection, supply: Supply) -> None:
        self._link, self.vacancy = link, Vacancy(supply)
        self._refused: dict[str, str] = {}
        self.excluded: set[str] = set()

    @property
    def usable(self) -> frozenset[str]:
        return frozenset(self._link.threads.keys() - self.excluded)

    @property
    def slots(self) -> int:
        return max(1, sum(self._link.threads[address] for address in self.usable))

    @property
    def restriction(self) -> frozenset[str] | None:
        """The workers that a new task may run on, unless any will do."""
        return self.usable if self.excluded else None

    def refuse(self, reply: dict[str, Any]) -> None:
        """From what `jobs.guarded` gave in place of a result."""
        if reply["worker"] not in self._refused:
            self._refused[reply["worker"]] = reply["refused"]
            warn("workers", f"Refused: {reply['refused']}.")

    def refresh(self, drop_silent: bool = True) -> bool:
        """Returns whether a worker has newly been excluded."""
        self._link.refresh()
        present = self._link.threads.keys()
        # If all are silent, they may only be busy in code that holds the GIL; there is no one else anyway.
        silent = self._link.silent if drop_silent and present - self._link.silent - self._refused.keys() else set()
        refused = self._refused.keys() & present
        for address in silent - self.excluded:
            warn("workers", f"Worker {address} has stopped answering; its work goes to the others.")
        new, self.excluded = (silent | refused) - self.excluded, silent | refused
        self.vacancy.follow(bool(self.usable) or not self._link.heard, [self._refused[a] for a in sorted(refused)])
        return bool(new)
