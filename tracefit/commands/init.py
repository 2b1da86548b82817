"""`init`: a commented config for a line list, with a window, a population and priors scaled to it."""

import datetime
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit

from tracefit.config import diseases, loading, resolve, schema, starting
from tracefit.errors import InputError
from tracefit.files import linelist
from tracefit.files.guessing import Ask, Guesses
from tracefit.files.output import refuse_to_overwrite, replacing
from tracefit.paths import PathLike
from tracefit.sim.model import ADDED_PARAMETERS, MEANINGS, PAPER_PARAMETERS

COMMENTS = {
    "window.start": "the first day modelled; earlier cases set a running start",
    "window.end": "the last; any later cases are used to score forecasts",
    "window.epochs": "the networks are compared at this many times",
    "window.ahead": "the days of forecast that the fit is aimed at",
    "model.max_degree": "with hidden_weight = 1, everyone is as likely to be met",
    "model.warm_up": "days simulated before the window, so that it opens on an outbreak under way",
    "model.report_every": "days between batches of reports",
    "model.population": "people who could be infected; a guess, which matters if it is not far above the cases",
    "model.mixing": '"homogeneous" or "sexual"',
    "model.tracing_window": "days after a detection in which its contacts are sought; a guess",
    **{f"parameters.{name}": meaning for name, meaning in MEANINGS.items()},
    "abc.max_simulations": "`tracefit resume` can raise it",
}
PREFACE = """\
# A starting point from `tracefit init`. The priors are wide, and scaled to the data's size and pace.
# Put in what you know of the disease: a number fixes a parameter, and a table is its prior.
"""


@dataclass(frozen=True)
class Starter:
    path: Path
    guesses: list[str]


def _inline(value: Any) -> Any:
    """A prior reads best on one line."""
    if not isinstance(value, Mapping):
        return tomlkit.item(value.item() if isinstance(value, np.generic) else value)
    table = tomlkit.inline_table()
    table.update({key: _inline(inner) for key, inner in value.items()})
    return table


def _text(tables: dict[str, Any], basis: str) -> str:
    document: Any = tomlkit.document()
    for title, entries in tables.items():
        document[title] = tomlkit.table() if isinstance(entries, Mapping) else entries
        for key, value in entries.items() if isinstance(entries, Mapping) else ():
            if value is not None:  # TOML says "unset" by leaving the key out
                item = _inline(value)
                if comment := COMMENTS.get(f"{title}.{key}"):
                    item.comment(comment).trivia.comment_ws = "  "
                document[title][key] = item
    return f"{PREFACE}# Based on {basis}.\n\n{tomlkit.dumps(document)}"


def _proposal(found: linelist.LineList, overrides: loading.Overrides, disease: str | None) -> starting.Proposal:
    """It is for the window in the overrides, if there is one. Cases after that have no say."""
    given = loading.overridden({}, overrides).get("window")
    given = {key: given[key] for key in ("start", "end") if isinstance(given, Mapping) and key in given}
    widest = {"start": datetime.date.min, "end": datetime.date.max} if found.dated else {"start": -1e8, "end": 1e8}
    window = resolve.window_of(loading.load({"window": widest | given}))
    network = found.network.between(-math.inf, schema.day_number(window.end)) or found.network
    end = schema.day_number(window.end) if "end" in given else network.detected[-1]
    return starting.propose(network, found.dated, (window.origin if "start" in given else None, end), disease)


def init(
    cases: PathLike,
    contacts: PathLike | None = None,
    *,
    out: PathLike = "fit.toml",
    disease: str | None = None,
    overrides: loading.Overrides = None,
    ask: Ask = lambda question, choices: None,
) -> Starter:
    """Write a config for these files. What cannot be guessed is asked of `ask`, or given in `overrides`.

    `disease` sets the priors on its natural history. Without one, the time scale is taken from the data.
    """
    out, disease = Path(out), disease if disease is None else diseases.known_name(disease)
    refuse_to_overwrite(out)
    if not all(isinstance(path, str | os.PathLike | None) for path in (cases, contacts)):
        raise InputError("init writes a config that names files, so it takes their paths.")
    files = {"cases": cases} | ({"contacts": contacts} if contacts is not None else {})
    about_data = {key: value for key, value in (overrides or {}).items() if key.startswith("data.")}
    guesses = Guesses(loading.load({"data": files}, about_data).data.model_dump(exclude_unset=True), ask)
    guesses.complete()
    found = linelist.read(loading.load({"data": guesses.data}))
    proposal = _proposal(found, overrides, disease)
    proposed = {"seed": 1, "data": guesses.data, **proposal.tables}
    order = list(PAPER_PARAMETERS | ADDED_PARAMETERS)
    proposed["parameters"] = dict(sorted(proposed["parameters"].items(), key=lambda item: order.index(item[0])))
    for column, parameters in linelist.USED_BY.items():
        if guesses.data.get(column) and not parameters & proposed["parameters"].keys():
            guesses.remarks.append(f"{guesses.data.pop(column)!r} is not used: this model has no {min(parameters)}")
    tables = loading.overridden(proposed, {k: v for k, v in (overrides or {}).items() if k not in about_data})
    config = loading.load(tables)
    resolve.study_of(config, resolve.in_window_time(linelist.read(config).network, resolve.window_of(config)))
    for role in files:
        tables["data"][role] = Path(os.path.relpath(Path(files[role]).resolve(), out.resolve().parent)).as_posix()
    with replacing(out) as draft:
        draft.write_text(_text(tables, proposal.remarks[0]), encoding="utf-8")
    window, model = tables["window"], tables["model"]
    chosen = [
        f"window from {window['start']} to {window['end']}",
        f"population = {model['population']:,}, mixing = {model['mixing']!r}, tracing_window = "
        f"{model['tracing_window']} (the files cannot tell these: check them)",
    ]
    return Starter(out, guesses.remarks + proposal.remarks + chosen + found.notes)
