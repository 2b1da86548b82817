"""How the curve divides among places.

With Λ(p, t) the infection pressure on place p, from its own cases and from a leak out of the others:

    local cases(p, t) ~ negative binomial about  all local cases(t) · Λ(p, t) / Σ Λ(·, t) · exp(δ(p, t))

So δ is the place's log R less the whole's. It drifts about 0, and a filter over a grid follows it. A place with few
cases stays near 0. Each has its own sd of δ, from a prior that all share, so many alike cannot hide one that differs.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import special

from tracefit.sim.columns import UNKNOWN
from tracefit.sim.network import Network

from ..assumptions import Places
from .draws import DELAY, GENERATION, INCUBATION, Curve
from .settings import CurveSettings, Period

#: The values of δ.
GRID = np.linspace(-2.8, 2.8, 41)


class PlaceDraws(NamedTuple):
    """Each is [draw, place], with a draw for each of the curve's. The last two are only in proportion."""

    reproduction: np.ndarray
    pending: np.ndarray  # infections that are not cases yet
    coming: np.ndarray  # the next period's cases


class _Tallies(NamedTuple):
    step: float
    local: np.ndarray  # [step, place], the last step ending with the window
    imported: np.ndarray
    lags: np.ndarray  # the serial interval, by steps
    wait: Period  # from infection to the date by which cases are counted
    delay: Period  # from then to being in the file


def _tallies(cases: Network, end: float, curve: Curve, settings: CurveSettings) -> _Tallies:
    generation, incubation, delay = map(curve.mean_period, (GENERATION, INCUBATION, DELAY))
    times = np.fmin(cases.onsets_or_guesses(), cases.detected)
    if not settings.by_onset and np.isnan(cases.column("onset")).mean() > 0.5:
        generation = Period(generation.mean, float(np.hypot(generation.sd, delay.sd)))
        times, incubation, delay = cases.detected, incubation.then(delay), Period(0.0, 0.0)
    step = max(round(generation.mean / Places.steps_a_generation), 1)
    back, place = ((end - times) // step).astype(int), cases.column("place")
    counts = np.zeros((2, min(back.max() + 2, Places.most_steps), len(cases.places)))
    used = (back < counts.shape[1]) & (place != UNKNOWN)
    np.add.at(counts, (cases.is_imported[used].astype(int), -1 - back[used], place[used]), 1)
    lags = generation.by_lag(step, int(generation.quantile(0.995) / step) + 3)
    return _Tallies(step, counts[0], counts[1], lags, incubation, delay)


def links_between(cases: Network) -> np.ndarray:
    """[from, to], with UNKNOWN last. A link with no direction is taken to run from the earlier case."""
    place, ends = cases.column("place"), cases.links.copy()
    if cases.infector is not None:
        turned = cases.infector[ends[:, 0]] == ends[:, 1]
        ends[turned] = ends[turned, ::-1]
    found = np.zeros((len(cases.places) + 1,) * 2, int)
    np.add.at(found, tuple(place[ends].T), 1)
    return found


def _mixed(own: np.ndarray, links: np.ndarray, sizes: np.ndarray, leak: float) -> np.ndarray:
    """The pressure on each place, along the last axis. What leaks follows the links, and else the places' sizes."""
    across = links * (1 - np.eye(len(links)))
    leaked = leak * own / (across.sum(axis=1) + Places.prior_links)
    return (1 - leak) * own + leaked @ across + Places.prior_links * leaked.sum(axis=-1, keepdims=True) * sizes


def _drift(persistence: float) -> np.ndarray:
    """[sd, δ, δ later]."""
    sds = np.maximum(np.array(Places.sds) * np.sqrt(1 - persistence**2), 0.45 * (GRID[1] - GRID[0]))
    return special.softmax(-np.square((GRID - persistence * GRID[:, None]) / sds[:, None, None]) / 2, axis=2)


def _filtered(counts: np.ndarray, expected: np.ndarray, burst: float, drift: np.ndarray) -> tuple[float, np.ndarray]:
    """The log evidence, and the chances of δ in the last step, as [place, δ]."""
    state, evidence = np.repeat(_drift(0.0)[:, :1], counts.shape[1], axis=1), np.zeros((len(drift), counts.shape[1]))
    odds = burst * np.exp(GRID)  # the mean over the shape, which is `expected` / `burst`
    for count, shape in zip(counts, expected / burst + 1e-9):
        logs = np.outer(count, np.log(odds / (1 + odds))) - np.outer(shape, np.log1p(odds))
        top = logs.max(axis=1)
        state = state @ drift * np.exp(logs - top[:, None]) + 1e-300
        evidence += np.log(total := state.sum(axis=2)) + top + special.gammaln(count + shape) - special.gammaln(shape)
        state /= total[:, :, None]
    prior = chances = np.array(Places.sd_chances)[:, None]
    for _ in range(10):
        own = special.softmax(evidence + np.log(chances), axis=0)
        chances = (own.sum(axis=1, keepdims=True) + Places.prior_places * prior) / (own.shape[1] + Places.prior_places)
    return float(special.logsumexp(evidence, axis=0, b=chances).sum()), (own[:, :, None] * state).sum(axis=0)


def _pressure(spreading: np.ndarray, step: int, lags: np.ndarray) -> np.ndarray:
    """Before any mixing. `spreading` is by step, along its first axis."""
    first = max(step - len(lags) + 1, 0)
    return np.tensordot(lags[step - first : 0 : -1], spreading[first:step], 1)


def _likeliest(
    tallies: _Tallies, cases: Network, import_spread: float, generation: float
) -> tuple[np.ndarray, float, np.ndarray]:
    """The share of spread that goes [from, to] each place, the burstiness, and the chances of each place's δ."""
    links, counts = links_between(cases)[:-1, :-1], tallies.local + tallies.imported
    # A step is judged by the sizes before it. Those of the whole file would make any leak look good.
    sizes = np.cumsum([np.ones(len(links)), *counts], axis=0)
    sizes /= sizes.sum(axis=1, keepdims=True)
    spreading = tallies.local + import_spread * tallies.imported
    own = np.array([_pressure(spreading, step, tallies.lags) for step in range(len(spreading))])
    drift, fits = _drift(np.exp(-tallies.step / generation / Places.memory)), []
    within, across = np.array([links.trace(), links.sum() - links.trace()]) * min(
        Places.most_links / max(links.sum(), 1), 1
    )
    for leak, burst in product(Places.leaks, Places.bursts):
        away = leak * (1 - sizes[-1] @ sizes[-1]) + 1e-6
        pressure = _mixed(own, links, sizes[:-1], leak) + Places.introductions * sizes[:-1]
        expected = tallies.local.sum(axis=1, keepdims=True) * pressure / pressure.sum(axis=1, keepdims=True)
        evidence, chances = _filtered(tallies.local, expected, burst, drift)
        fits.append((evidence + across * np.log(away) + within * np.log1p(-away), leak, burst, chances))
    _, leak, burst, chances = max(fits, key=lambda fit: fit[0])
    return _mixed(np.eye(len(links)), links, sizes[-1], leak), burst, chances


def place_draws(
    cases: Network, end: float, curve: Curve, settings: CurveSettings, days: float, rng: np.random.Generator
) -> PlaceDraws:
    """For the `cases` up to the `end`, with a next period of so many `days`."""
    tallies, spread = _tallies(cases, end, curve, settings), float(curve.import_spread.mean())
    generation, draws = float(curve.periods[:, GENERATION, 0].mean()), len(curve.reproduction)
    mixing, burst, chances = _likeliest(tallies, cases, spread, generation)
    picks = np.array([np.interp(rng.random(draws), one.cumsum() - one / 2, GRID) for one in chances]).T
    persistence = np.exp(-tallies.wait.mean / generation / Places.memory)  # from the last cases' infections to now
    picks = persistence * picks + rng.normal(0, Places.sds[1] * np.sqrt(1 - persistence**2), picks.shape)

    step, past, lags = tallies.step, len(tallies.local), tallies.lags
    known = tallies.local + spread * tallies.imported
    lately = np.exp(step * np.arange(1 - past, 1) / generation) @ known + 1e-3 / len(mixing)
    pressure = lately @ mixing
    factors = np.exp(picks) / (np.exp(picks) @ pressure / pressure.sum())[:, None]
    reproduction = curve.reproduction[:, -1:].astype(float) * factors

    imports = np.exp(step * np.arange(1 - past, 1) / (2 * days)) @ tallies.imported + 1e-3 * lately
    imports = np.outer(curve.import_rate * step, imports / imports.sum())
    middles = step * (np.arange(-past, int(max(days, tallies.wait.quantile(0.9)) / step) + 1) + 0.5)
    unfiled = 1 - tallies.delay.over_by(-middles)
    first = int(np.argmax(unfiled > 0.02))
    spreading = [
        np.broadcast_to(one, factors.shape)
        for one in np.pad(known, ((len(lags), 0), (0, 0)))[first : first + len(lags)]
    ]
    pending, coming = np.zeros((2, *factors.shape))
    for at in range(first, len(middles)):
        pressure = _pressure(np.array(spreading), len(lags), lags) @ mixing + 1e-3 * lately / lately.sum()
        local = rng.gamma(np.round(unfiled[at] * reproduction * pressure / burst, 9), burst)
        spreading = [*spreading[1:], (known[at] if at < past else 0) + local + spread * unfiled[at] * imports]
        new, times = local + unfiled[at] * imports + 1e-3 * pressure, middles[at : at + 1]
        pending += new * (1 - tallies.wait.over_by(times))
        coming += new * (tallies.delay.over_by(days - times) - (1 - unfiled[at])) / unfiled[at]
    return PlaceDraws(reproduction, pending, coming)
