"""`check`: what a fit would read, and what it would leave out."""

from dataclasses import dataclass
from typing import Any

from tracefit.config import loading, resolve, schema
from tracefit.files import linelist
from tracefit.files.output import refuse_unless_ours, write_csv
from tracefit.files.problems import COLUMNS, FaultyRows
from tracefit.files.review import review
from tracefit.files.views import NetworkViews
from tracefit.guide import leading_to
from tracefit.paths import PathLike
from tracefit.sim import columns


@dataclass(frozen=True)
class Check(NetworkViews):
    """What was read, before windowing."""

    left_out: dict[str, int]
    notes: list[str]

    def to_dict(self) -> dict[str, Any]:
        network, known = self.network, self.network.known_columns()
        unknown = {
            name: int(one.is_blank(network.column(name)).sum())
            for name, one in columns.COLUMNS.items()
            if name in known
        }
        return {**self.network.properties(), "unknown": unknown, "left_out": self.left_out, "notes": self.notes}


def read_listing_problems(config: schema.Config, out: PathLike | None) -> linelist.LineList:
    if out is None:
        return linelist.read(config)
    refuse_unless_ours(out, rb"\A" + ",".join(COLUMNS).encode())
    try:
        found = linelist.read(config)
    except FaultyRows as error:
        write_csv(error.table, out)
        error.__notes__ = [note for note in getattr(error, "__notes__", []) if "--problems" not in note]
        error.add_note(f"{out} lists the rows.")
        raise
    write_csv(found.problems.to_pandas(), out)
    return found


def check(
    config: loading.ConfigSource,
    *,
    cases: Any = None,
    contacts: Any = None,
    overrides: loading.Overrides = None,
    problems: PathLike | None = None,
) -> Check:
    """Read the data as a fit would, and check the rest of the config if it is there.

    `problems` is a CSV file for the rows that are faulty, left out or doubted. It is written even if some are errors.
    """
    loaded = loading.load(config, overrides, cases, contacts)
    found = review(read_listing_problems(loaded, problems), loaded)
    doubts = resolve.doubts(resolve.study_of(loaded)) if loaded.window and loaded.model and loaded.parameters else ()
    notes = [leading_to("rows-and-doubts", note) for note in found.notes]
    notes += [leading_to("unused-settings", doubt) for doubt in doubts]
    return Check(found.network, found.dated, found.left_out, notes)
