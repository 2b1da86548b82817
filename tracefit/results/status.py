"""Where a stored run stands."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

from tracefit.pipeline.legacy.migrations import follows_third_release
from tracefit.pipeline.storage.snapshot import Snapshot


@dataclass(frozen=True)
class Status:
    state: Literal["running", "interrupted", "finished"]
    generations: int  # complete
    accepted: int  # committed, in the open generation
    particles: int
    simulations: int
    reason: str | None  # why it finished
    damaged: list[str]
    versions: dict[str, str]
    answered: bool = False  # whether its answers are stored

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def status_of(found: Snapshot) -> Status:
    done = found.answered or follows_third_release(found.manifest)
    reason = found.manifest["finished"] if done and not (found.damaged or found.running) else None
    return Status(
        state="running" if found.running else "finished" if reason else "interrupted",
        generations=len(found.generations),
        accepted=found.open["accepted"] if found.open else 0,
        particles=found.manifest["config"]["abc"]["particles"],
        simulations=sum(entry["simulations"] for entry in (*found.generations, found.open) if entry),
        reason=reason,
        damaged=found.damaged,
        versions=found.manifest["versions"],
        answered=found.answered,
    )
