"""A run on disk: the observed network, each complete generation, and the committed part of the open one."""

from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

from tracefit.sim.network import Network

from . import layout, store
from .generation import Generation, Tally

OBSERVED = "observed"


class Snapshot:
    """What was committed at one moment. It needs no lock, so it can be taken while the run goes on."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.running = store.is_locked(root)
        while True:
            self.manifest = store.read_manifest(root)
            self.damaged = [part for part in self.manifest["parts"] if not store.is_sound(root, self.manifest, part)]
            if not self.damaged or self.manifest == store.read_manifest(root):
                break  # otherwise the writer has just dropped a part
        #: The manifest's entries for the parts that can be used; a part is only as good as those before it.
        self.generations: list[dict[str, Any]] = []
        for entry in self.manifest["generations"]:
            if entry["part"] in self.damaged:
                break
            self.generations.append(entry)
        self.open = self.manifest["open"]
        if self.open and (self.open["part"] in self.damaged or not self.whole):
            self.open = None

    @property
    def whole(self) -> bool:
        return len(self.generations) == len(self.manifest["generations"])

    def _read(self, part: str) -> store.Files:
        return store.read_part(self.root, self.manifest, part)

    def observed(self) -> Network:
        return layout.decode_network(self._read(OBSERVED))

    def history(self) -> list[Generation]:
        return [layout.decode_generation(self._read(entry["part"])) for entry in self.generations]

    def tally(self) -> Tally | None:
        return layout.decode_tally(self._read(self.open["part"])) if self.open else None


def _entry(part: str, tally: Tally) -> dict[str, Any]:
    return {"part": part, "accepted": tally.accepted, "simulations": tally.simulations}


class RunWriter:
    """The coordinator's journal, with every save a commit.

    Commits run one at a time on a thread of their own, so that workers are fed meanwhile. A commit's error is
    raised by the next save or flush.
    """

    def __init__(self, writer: store.Writer, names: Sequence[str]) -> None:
        self._writer, self._names = writer, names
        self.history: list[Generation] = []
        self.open: Tally | None = None
        self._committer = ThreadPoolExecutor(1)
        self._pending: Future[None] | None = None

    @classmethod
    def create(cls, root: Path, about: dict[str, Any], observed: Network, names: Sequence[str]) -> "RunWriter":
        manifest: store.Manifest = about | {"generations": [], "open": None, "finished": None}
        return cls(store.Writer.create(root, manifest, OBSERVED, layout.encode_network(observed)), names)

    def recover(self, changes: dict[str, Any]) -> list[str]:
        """Load the last sound commit, drop what follows it, and reopen the run. Returns the damaged parts."""
        found = Snapshot(self._writer.root)
        self.history, self.open = found.history(), found.tally()
        kept = {OBSERVED} | {entry["part"] for entry in (*found.generations, found.open) if entry}
        self._writer.repair(OBSERVED, ("generations", "open"))
        changes = changes | {"generations": found.generations, "open": found.open, "finished": None}
        self._writer.commit(changes, {}, tuple(found.manifest["parts"].keys() - kept))
        return found.damaged

    def _open_part(self) -> tuple[str, ...]:
        entry = self._writer.manifest["open"]
        return (entry["part"],) if entry else ()

    def _commit_open(self, tally: Tally, number: int) -> None:
        part = f"open/{number:03}-{tally.proposals}"
        if (part,) != self._open_part():
            files = layout.encode_tally(tally, self._names)
            self._writer.commit({"open": _entry(part, tally)}, {part: files}, self._open_part())

    def _commit_generation(self, generation: Generation, number: int) -> None:
        part = f"generations/{number:03}"
        entries = [*self._writer.manifest["generations"], _entry(part, generation.tally)]
        files = layout.encode_generation(generation, self._names)
        self._writer.commit({"generations": entries, "open": None}, {part: files}, self._open_part())

    def flush(self) -> None:
        if self._pending is not None:
            self._pending.result()  # a failed commit goes on failing, so that none can follow it

    def save_open(self, tally: Tally) -> None:
        self.flush()
        self._pending = self._committer.submit(self._commit_open, tally, len(self.history) + 1)
        self.open = tally

    def save_generation(self, generation: Generation) -> None:
        self.flush()
        self._pending = self._committer.submit(self._commit_generation, generation, len(self.history) + 1)
        self.history.append(generation)
        self.open = None

    def finish(self, reason: str) -> None:
        self.flush()
        self._writer.commit({"finished": reason}, {})

    def close(self) -> None:
        self._committer.shutdown()
        self._writer.close()
