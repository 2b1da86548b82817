"""`check`: what a fit would read, and what it would leave out."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tracefit.config import loading, resolve, schema
from tracefit.files import linelist
from tracefit.files.output import refuse_unless_ours, write_csv
from tracefit.files.problems import COLUMNS, FaultyRows
from tracefit.files.review import review
from tracefit.files.views import NetworkViews
from tracefit.guide import leading_to
from tracefit.paths import PathLike
from tracefit.sim import columns
from tracefit.sim.contact_list import STATUSES

MOST_NAMED = 10


def _tally(codes: np.ndarray, names: Sequence[str]) -> dict[str, int]:
    return {name: count for code, name in enumerate(names) if (count := int((codes == code).sum()))}


@dataclass(frozen=True)
class Check(NetworkViews):
    """What was read, before windowing."""

    left_out: dict[str, int]
    notes: list[str]
    survey: dict[str, Any] | None = None

    def to_dict(self) -> dict[str, Any]:
        network, known = self.network, self.network.known_columns()
        unknown = {
            name: int(one.is_blank(network.column(name)).sum())
            for name, one in columns.IN_FILES.items()
            if name in known
        }
        found = {**network.properties(), "unknown": unknown, "left_out": self.left_out, "notes": self.notes}
        flags = [name for name in ("severe", "died", "names_non_case") if name in known]
        found |= {name: int((network.column(name) == 1).sum()) for name in flags}
        found |= {"places": _tally(network.column("place"), network.places)} if network.places else {}
        if contacts := network.contact_list:
            found["contact_list"] = {
                "contacts": int(contacts.first.sum()),
                "not_cases": int((contacts.first & (contacts.case == columns.UNKNOWN)).sum()),
                "listers": len(np.unique(contacts.lister)),
                "settings": _tally(contacts.setting, contacts.settings),
                "statuses": _tally(contacts.status, STATUSES),
                **{role: int((~np.isnan(getattr(contacts, role))).sum()) for role in ("exposed", "listed")},
            }
        return found | ({"survey": self.survey} if self.survey else {})

    def about_tracing(self) -> list[str]:
        """Sentences on what was read beside dates, labels and links."""
        found = self.to_dict()
        meanings = {
            "severe": "Severe cases",
            "died": "Deaths",
            "names_non_case": "Cases whose named infector is no case",
        }
        lines = [f"{meaning}: {found[name]:,}." for name, meaning in meanings.items() if name in found]
        if places := sorted(found.get("places", {}).items(), key=lambda one: -one[1]):
            more = f", and {len(places) - MOST_NAMED:,} more" * (len(places) > MOST_NAMED)
            lines.append(f"Places: {', '.join(f'{name} {size:,}' for name, size in places[:MOST_NAMED])}{more}.")
        if listed := found.get("contact_list"):
            lines.append(
                f"Contacts: {listed['contacts']:,}, listed by {listed['listers']:,} cases; {listed['not_cases']:,} are "
                f"not cases. Dates of exposure: {listed['exposed']:,}. Dates of listing: {listed['listed']:,}."
            )
            for key in (key for key in ("settings", "statuses") if listed[key]):
                lines.append(f"  Their {key}: {', '.join(f'{name} {size:,}' for name, size in listed[key].items())}.")
        if survey := self.survey:
            lines.append(
                f"Survey on {survey['on']}: {survey['positive']:,} of {survey['tested']:,} positive, among "
                f"{survey['population']:,} people, with a sensitivity of {survey['sensitivity']:.0%}."
            )
        return lines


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
    has_model = loaded.window and loaded.model and loaded.parameters
    doubts = resolve.doubts(resolve.study_of(loaded), loaded) if has_model else ()
    notes = [leading_to("rows-and-doubts", note) for note in found.notes]
    notes += [leading_to("unused-settings", doubt) for doubt in doubts]
    survey = loaded.survey.model_dump(mode="json") if loaded.survey else None
    return Check(found.network, found.dated, found.left_out, notes, survey)
