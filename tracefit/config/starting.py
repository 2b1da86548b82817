"""The window, model and priors that `init` proposes. The data give only their scale; docs/config.md has the reasons."""

import datetime
import math
from typing import Any, NamedTuple

import numpy as np

from tracefit.sim.network import ORIENTATION, UNKNOWN, Network

from .diseases import DISEASES, Disease

#: An outbreak of over `WHOLE` serial intervals is fitted on its last `LATEST`. The rest says little about next week.
WHOLE, LATEST = 10, 6
#: With no disease named, linked cases this many days apart are taken for a chronic infection: the paper's model.
CHRONIC = 60


#: The window's time 0, if the user has chosen it, and its end.
Span = tuple[float | None, float]


class Proposal(NamedTuple):
    tables: dict[str, Any]
    remarks: list[str]


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")


def _uniform(low: float, high: float, prior: str = "uniform") -> dict[str, Any]:
    return {"prior": prior, "low": _rounded(low), "high": _rounded(high)}


def _lognormal(median: float, log_sd: float) -> dict[str, Any]:
    mean = median * math.exp(log_sd**2 / 2)
    return {"prior": "lognormal", "mean": _rounded(mean), "sd": _rounded(mean * math.sqrt(math.expm1(log_sd**2)))}


def _moment(day: float, dated: bool) -> Any:
    return datetime.date.fromordinal(int(day)) if dated else math.ceil(day)


def _gaps(times: np.ndarray, links: np.ndarray) -> np.ndarray:
    gaps = np.abs(np.diff(times[links], axis=1))
    return gaps[~np.isnan(gaps)]


def _delays(network: Network) -> np.ndarray:
    return np.zeros(0) if network.onset is None else (network.detected - network.onset)[~np.isnan(network.onset)]


def _papers_model(network: Network, dated: bool) -> dict[str, Any]:
    """The pace is the typical gap between linked cases; infectives are taken to stay undetected about twice that."""
    first, last = network.detected[[0, -1]].tolist()
    days, cases, gaps = last - first + 1, len(network), _gaps(network.detected, network.links)
    pace = float(np.clip(np.median(gaps) if len(gaps) else days / 10, days / 15, days / 2))
    rate = _rounded(0.5 / pace)
    return {
        "window": {"start": _moment(first - (not dated), dated), "end": _moment(last, dated), "epochs": 5},
        "model": {
            "population": int(_rounded(max(1000, 40 * cases))),
            "mixing": "sexual" if (network.labels[:, ORIENTATION] != UNKNOWN).any() else "homogeneous",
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


def _disease_from(network: Network) -> Disease:
    """The serial interval is the mean gap between linked cases, by onset if enough have one, drawn towards a week."""
    gaps = _gaps(network.onset, network.links) if network.onset is not None else np.zeros(0)
    gaps = gaps if len(gaps) >= 5 else _gaps(network.detected, network.links)
    usual = max(7.0, float(np.ptp(network.detected)) / 60)
    weight = min(len(gaps), 30) / (min(len(gaps), 30) + 2)
    serial = usual ** (1 - weight) * max(float(gaps.mean()) if len(gaps) else usual, 3.0) ** weight
    spread = 0.5 + weight * (float(np.clip(gaps.std() / serial, 0.2, 0.6)) - 0.5) if len(gaps) > 4 else 0.45
    return Disease(0.8 * serial, 0.8 * serial * spread, serial, spread * serial, 0.3, "", 0.5 - 0.25 * weight)


def _batches(network: Network) -> int | None:
    """The days between reports, if all come at a whole multiple of them."""
    days = np.unique(network.detected)
    if len(days) < 4 or len(network) < 2 * len(days) or (days % 1).any():
        return None
    every = int(np.gcd.reduce(np.diff(days).astype(int)))
    return every if every > 1 else None


def _illness(disease: Disease, delay: float | None) -> dict[str, Any]:
    """`delay` is from onset to the date in the data; None if that date is the onset.

    The infectious period carries most of the serial interval's spread. Published intervals are shortened by isolation,
    which the model applies again, so those who are never isolated infect a little later than the published mean.
    """
    infectious = 1.6 * disease.serial_sd
    latent = max(disease.serial_interval - 0.8 * disease.serial_sd, 0.3 * disease.serial_interval)
    found = {
        "detection_rate": 1000,
        "incubation_period": _lognormal(disease.incubation, disease.doubt),
        "latent_period": _lognormal(latent, disease.doubt),
        "incubation_spread": _rounded(min(disease.incubation_sd / disease.incubation, disease.serial_sd / latent)),
        "infectious_period": _rounded(infectious),
        "isolation": _uniform(0, 0.7),  # dated by onset, cases were isolated some time after their date
    }
    if delay is not None:
        found["detection_rate"] = _lognormal(1 / (0.8 * delay), 0.5)
        found |= {"detection_spread": 0.7, "isolation": _uniform(0.5, 1), "report_delay": _lognormal(0.25 * delay, 0.7)}
    return found


def _imports(cases: Network, days: float, responds: bool) -> dict[str, Any]:
    """The first case is not counted, for every outbreak has one."""
    if cases.imported is not None:
        count = max(int((cases.imported == 1).sum()) - 1, 0)
        rate = _lognormal((1.5 * count + 0.3) / days, 1.0)
    else:
        count = len(cases) - len(np.unique(cases.links[:, 1])) - 1
        rate = _uniform(0.1 / days, (count + 1) / days, "loguniform")
    if count < 2:
        return {"import_rate": rate}
    later = {"later_import_rate": rate} if responds else {}
    return {"import_rate": rate, **later, "import_drift": _uniform(0.5, 2)}


def _groups(cases: Network) -> dict[str, Any]:
    """Only triangles tell groups from the spread between people."""
    if not cases.triangles():
        return {}
    found = {
        "household_share": _uniform(0, 0.5),
        "gathering_share": _uniform(0, 0.7),
        "gathering_size": _uniform(2, 15, "loguniform"),
        "clique_recording": _uniform(0.02, 1, "loguniform"),
    }
    together = cases.imported is not None and (cases.imported[cases.links] == 1).all(axis=1).any()
    return found | ({"import_party": _uniform(1, 3, "loguniform")} if together else {})


def _origin(network: Network, end: float, serial: float, every: int | None, lead: float) -> float:
    """Time 0: `lead` days before the first case, unless the outbreak is long."""
    latest = end - math.ceil(max(LATEST * serial, 28, 6 * (every or 0)))
    latest = min(latest, network.detected[-min(len(network), 10)] - 1)  # even after a long silence, it has some cases
    is_long = network.detected[0] <= latest - (WHOLE - LATEST) * serial
    return math.floor(latest if is_long else network.detected[0] - lead)


def _acute_model(
    network: Network, dated: bool, span: Span, disease: Disease, by_onset: bool, every: int | None
) -> dict[str, Any]:
    serial = disease.serial_interval
    delays = _delays(network)
    delay = max(float(np.median(delays)), 0.5) if len(delays) >= 3 else float(np.clip(serial / 2, 1, 5))
    delay = max(delay - (every or 0) / 2, 0.5)
    lead = math.ceil(disease.incubation + (0 if by_onset else delay) + (every or 0) / 2)
    first, end = float(network.detected[0]), math.ceil(span[1])
    origin = _origin(network, end, serial, every, lead) if span[0] is None else span[0]
    cases, days, running = network.between(origin, end) or network, max(end - origin, 1), first <= origin
    illness = _illness(disease, None if by_onset else delay)
    infectious = illness["infectious_period"]
    spread: dict[str, Any]
    if running:
        busiest = np.max(network.detected.searchsorted(network.detected + 2 * serial) - np.arange(len(network)))
        start, spread = 4 * (busiest + 2), {"contact_rate": _lognormal(0.8 / infectious, 0.8)}
    else:
        start = 3 + len(network.between(-math.inf, first + serial / 2))
        spread = {
            "contact_rate": _lognormal(3.0 / infectious, 0.6),
            "response_cases": _lognormal(18, 1.3),
            "response_days": _rounded(serial / 4),
            "later_contact_rate": {
                "prior": "gamma",
                "mean": _rounded(0.6 / infectious),
                "sd": _rounded(0.7 / infectious),
            },
        }
    # A case is linked to an earlier one only if that link was recorded, which puts a floor under the share that are.
    explained = 0.9 * len(np.unique(cases.links[:, 1])) / len(cases) - len(cases) ** -0.5
    explained = 0.0 if cases.triangles() else max(explained, 0.0)
    parameters = {
        "initial_infected": _uniform(1, start, "loguniform"),
        "keep_partner": 0,
        "tracing_rate": _lognormal(3 / serial, 0.8),
        "transmission": 1,
        **spread,
        "drift": _uniform(0.15, 0.7),
        "drift_days": _rounded(3 * serial),
        "contact_spread": _uniform(0.7, 4, "loguniform"),
        **illness,
        "come_forward": _uniform(disease.least_forward, 1),
        "tracing_reach": _uniform(0, 1),
        "link_recording": _uniform(explained, 1) if len(network.links) else 0,
        **_imports(cases, days, not running),
        **_groups(cases),
    }
    ahead = max(7 * max(round(serial / 10), 1), every or 0)
    return {
        "window": {"start": _moment(origin + dated, dated), "end": _moment(end, dated), "epochs": 3, "ahead": ahead},
        "model": {
            "population": int(_rounded(max(20_000, 100 * len(network)))),
            "mixing": "homogeneous",
            "max_degree": 1,
            "hidden_weight": 1,
            "tracing_window": [0, math.ceil(2 * serial)],
            "warm_up": math.ceil(2.5 * serial) if running else None,
            "report_every": every,
            "report_on": _moment(network.detected[-1], dated) if every else None,
        },
        "parameters": parameters,
        "abc": {"particles": 200, "max_simulations": 40_000},
    }


def propose(network: Network, dated: bool, span: Span, name: str | None, weekly: bool = False) -> Proposal:
    """`network` has the data's own times, up to the window's end; `weekly` if they are weeks. `name` is a disease's."""
    disease = DISEASES.get(name or "") or _disease_from(network)
    sexual = (network.labels[:, ORIENTATION] != UNKNOWN).any()
    if name == "hiv" or (name is None and (sexual or disease.serial_interval > CHRONIC)):
        why = "" if name else ": the data have orientations, or linked cases are months apart"
        return Proposal(_papers_model(network, dated), [f"the paper's model, made for HIV{why}"])
    known = _delays(network)
    by_onset = len(known) > 0 and bool((known == 0).mean() > 0.9)
    every = 7 if weekly else _batches(network)
    tables = _acute_model(network, dated, span, disease, by_onset, every)
    periods = f"incubation {disease.incubation:.3g} days, serial interval {disease.serial_interval:.3g}"
    remarks = [
        f"{name}: {periods} ({disease.source})" if name else f"{periods}, from the data; --disease may do better"
    ]
    if every:
        day = f", each on a {_moment(network.detected[-1], dated):%A}" if dated and every % 7 == 0 else ""
        kind = "weekly batches" if every == 7 else f"batches {every} days apart"
        remarks.append(f"cases come in {kind}{day}: with model.report_every, so do simulated cases and forecasts")
    if by_onset:
        remarks.append("cases are dated by onset: if the latest are not all in yet, move window.end back")
    if tables["model"]["warm_up"] and span[0] is None:
        remarks.append(f"the window is the last {LATEST} serial intervals or so; earlier cases set its start")
    return Proposal(tables, remarks)
