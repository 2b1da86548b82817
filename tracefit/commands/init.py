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

from tracefit.config import loading, resolve
from tracefit.errors import InputError
from tracefit.files import linelist
from tracefit.files.guessing import Ask, Guesses
from tracefit.files.output import refuse_to_overwrite, replacing
from tracefit.paths import PathLike
from tracefit.pipeline.epidemic.window import known_labels
from tracefit.sim.network import ORIENTATION

COMMENTS = {
    "window.start": "the first day modelled; earlier cases count as already detected",
    "window.end": "the last; any later cases are used to score forecasts",
    "window.epochs": "the networks are compared at this many times",
    "model.population": "people who could be infected; a guess, which matters if it is not far above the cases",
    "model.mixing": '"homogeneous" or "sexual"',
    "model.tracing_window": "days after a detection in which its contacts are sought; a guess",
    "parameters.initial_infected": "undetected infectives at the start",
    "parameters.keep_partner": "chance that a contact is with the last partner",
    "parameters.detection_rate": "spontaneous detections per infective per day",
    "parameters.tracing_rate": "extra detection rate for each contact under tracing",
    "parameters.contact_rate": "contacts that an infective starts per day",
    "parameters.transmission": "chance that such a contact infects",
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


def _text(tables: dict[str, Any]) -> str:
    document: Any = tomlkit.document()
    for title, entries in tables.items():
        document[title] = tomlkit.table() if isinstance(entries, Mapping) else entries
        for key, value in entries.items() if isinstance(entries, Mapping) else ():
            if value is not None:  # TOML says "unset" by leaving the key out
                item = _inline(value)
                if comment := COMMENTS.get(f"{title}.{key}"):
                    item.comment(comment).trivia.comment_ws = "  "
                document[title][key] = item
    return f"{PREFACE}\n{tomlkit.dumps(document)}"


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")


def _proposal(found: linelist.LineList) -> dict[str, Any]:
    """The pace is the typical gap between linked cases; infectives are taken to stay undetected about twice that."""
    network = found.network
    first, last = network.detected[[0, -1]].tolist()
    start: Any = datetime.date.fromordinal(int(first)) if found.dated else math.ceil(first) - 1
    end: Any = datetime.date.fromordinal(int(last)) if found.dated else math.ceil(last)
    days, cases = last - first + 1, len(network)
    gaps = np.diff(network.detected[network.links], axis=1)
    pace = float(np.clip(np.median(gaps) if len(gaps) else days / 10, days / 15, days / 2))
    rate = _rounded(0.5 / pace)
    return {
        "window": {"start": start, "end": end, "epochs": 5},
        "model": {
            "population": int(_rounded(max(1000, 40 * cases))),
            "mixing": "sexual" if known_labels(network)[ORIENTATION] else "homogeneous",
            "tracing_window": [0, math.ceil(3 * pace)],
        },
        "parameters": {
            "initial_infected": {"prior": "loguniform", "low": 1, "high": max(20, 3 * cases)},
            "keep_partner": {"prior": "uniform", "low": 0, "high": 1},
            "detection_rate": {"prior": "gamma", "mean": rate, "sd": _rounded(0.8 * rate)},
            "tracing_rate": {"prior": "gamma", "mean": rate, "sd": rate},
            "contact_rate": {"prior": "gamma", "mean": _rounded(6 * rate), "sd": _rounded(6 * rate)},
            "transmission": {"prior": "uniform", "low": 0, "high": 1},
        },
        "abc": {"particles": 200, "max_simulations": 50_000},
    }


def init(
    cases: PathLike,
    contacts: PathLike | None = None,
    *,
    out: PathLike = "fit.toml",
    overrides: loading.Overrides = None,
    ask: Ask = lambda question, choices: None,
) -> Starter:
    """Write a config for these files. What cannot be guessed is asked of `ask`, or given in `overrides`."""
    out = Path(out)
    refuse_to_overwrite(out)
    if not all(isinstance(path, str | os.PathLike | None) for path in (cases, contacts)):
        raise InputError("init writes a config that names files, so it takes their paths.")
    files = {"cases": cases} | ({"contacts": contacts} if contacts is not None else {})
    about_data = {key: value for key, value in (overrides or {}).items() if key.startswith("data.")}
    guesses = Guesses(loading.load({"data": files}, about_data).data.model_dump(exclude_unset=True), ask)
    guesses.complete()
    found = linelist.read(loading.load({"data": guesses.data}))
    proposed = {"seed": 1, "data": guesses.data, **_proposal(found)}
    tables = loading.overridden(proposed, {k: v for k, v in (overrides or {}).items() if k not in about_data})
    config = loading.load(tables)
    resolve.study_of(config, resolve.in_window_time(linelist.read(config).network, resolve.window_of(config)))
    for role in files:
        tables["data"][role] = Path(os.path.relpath(Path(files[role]).resolve(), out.resolve().parent)).as_posix()
    with replacing(out) as draft:
        draft.write_text(_text(tables), encoding="utf-8")
    window, model = tables["window"], tables["model"]
    chosen = [
        f"window from {window['start']} to {window['end']}",
        f"population = {model['population']:,}, mixing = {model['mixing']!r}, tracing_window = "
        f"{model['tracing_window']} (the files cannot tell these: check them)",
    ]
    return Starter(out, guesses.remarks + chosen + found.notes)
