"""The cases to come: the mean of two forecasts, quantile by quantile, on the scale of log(1 + count).

One carries each draw of the curve forward by the renewal equation. The other is the latest pace of reports, with an
error that follows the outbreak's own past errors, and is the wider the fewer the reports are.
"""

import math

import numpy as np
from scipy import special

from tracefit.sim.streams import stream_key

from ..assumptions import BLEND, OUTLOOK, Blend, Outlook
from .draws import DELAY, GENERATION, INCUBATION, Curve
from .nowcast import ReportedSoFar, unreported_given
from .priors import INTRODUCTIONS
from .settings import CurveSettings, Period

#: A forecast is given by this many equally likely counts.
OUTCOMES = 1000


def _past_forecasts(cases: np.ndarray, exposure: np.ndarray, back: np.ndarray, period: float) -> np.ndarray:
    """[period, (forecast, outcome)]: what the pace would have said of each past period, the latest first.

    The arguments are `CaseForecast._by_day`'s. Periods with no case, and none in the one before, test nothing.
    """
    number = (back // period).astype(int)
    counts, days = np.bincount(number, cases), np.bincount(number, exposure)
    found = []
    for later in range(int(number[np.flatnonzero(cases)[-1]])):
        if counts[later : later + 2].any() and days[later : later + 2].all():
            weights = (number > later) * np.exp(-np.abs(back - (later + 1) * period) / (BLEND.recency * period))
            paces = np.array([weights @ cases / (weights @ exposure), counts[later + 1] / days[later + 1]])
            found.append((np.expm1(np.log1p(paces * days[later]).mean()), counts[later]))
    return np.reshape(found, (-1, 2))


def _usual_width(cases: np.ndarray, blend: Blend) -> np.ndarray:
    """The sd of the pace's error, in logs, in most outbreaks that have this many cases in a period."""
    return np.maximum(blend.width * (blend.typical_cases / (cases + 1)) ** blend.narrowing, blend.least_width)


def _own_scale(past: np.ndarray, blend: Blend) -> float:
    """How large this outbreak's own errors are, as a multiple of the usual ones. It is 1 if there are none yet."""
    forecasts, outcomes = past[: blend.past_periods].T
    errors = (np.log1p(outcomes) - np.log1p(forecasts)) / _usual_width(forecasts, blend)
    return math.sqrt((errors @ errors + blend.usual_errors) / (len(errors) + blend.usual_errors))


class CaseForecast:
    """The cases in any stretch of days after the window's end. A count does not depend on how far the forecast goes."""

    def __init__(
        self, curve: Curve, detected: np.ndarray, period: float, susceptible: float, days: float,
        settings: CurveSettings, outlook: Outlook = OUTLOOK,
    ) -> None:  # fmt: skip
        """`detected` are the data's times. `period` is the days that forecasts are usually made for."""
        self._curve, self._period, self._outlook, self._susceptible = curve, period, outlook, susceptible
        self._behind = float(curve.reporting_lags[0] + curve.backlog_days[0])
        ages = curve.edges[-1] - detected[detected <= curve.edges[-1]]
        silent_generations = ages.min() / curve.mean_period(GENERATION).mean
        self._introductions = INTRODUCTIONS / (1 + outlook.silence_weight * INTRODUCTIONS * silent_generations)
        # The pace takes a file's own report dates at their word. The renewal equation never does.
        incomplete = settings.by_onset and not settings.dated_twice
        cases, exposure, back = self._by_day(ages, incomplete)
        self._past = _past_forecasts(cases, exposure, back, period)
        memory = BLEND.usual_periods * max(period, float(curve.periods[:, GENERATION, 0].mean()))
        weights = np.exp(-back / np.array([[BLEND.recency * period], [memory]]))
        latest, self._usual_pace = (weights @ cases / np.maximum(weights @ exposure, 1e-9)).tolist()
        # The latest pace is the geometric mean of these two: one weighted by recency, and the last period's.
        self._paces = latest, float((ages < period).sum() / period) if not incomplete else latest
        periods, member = np.unique(curve.periods.astype(float), axis=0, return_inverse=True)
        steps = math.ceil(days / curve.step)
        self._times = np.append(-self._behind, curve.step * np.arange(steps + 1.0))
        self._due = np.zeros((len(member), len(self._times)))  # [draw, time]: expected cases, added up
        for number, own in enumerate(periods):
            rows = np.flatnonzero(member.ravel() == number)
            rng = np.random.default_rng(stream_key("forecast", int(rows[0])))
            self._due[rows] = self._falling_due(own, *self._infections(rows, steps, rng), settings.by_onset)

    def _by_day(self, ages: np.ndarray, incomplete: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each day's cases, the days of the reporting clock that they stand for, and how far back they lie on it."""
        curve, back = self._curve, np.arange(math.ceil(max(30 * self._period, ages.max())) + 2)
        clock = np.minimum(-back - curve.reporting_lags[-back % len(curve.reporting_lags)], -self._behind)
        exposure, counts = -np.diff(clock), np.bincount(ages.astype(int), minlength=len(back))[: len(back) - 1]
        if incomplete:
            filed = curve.share_reported_by_case_day.mean(axis=0, dtype=float)[: len(exposure)]
            exposure[: len(filed)] *= filed
        return counts, exposure, -(clock[1:] + clock[:-1]) / 2 - self._behind

    def _infections(self, rows: np.ndarray, steps: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The infections by step that are not reported yet, and those to come, for draws that share their periods."""
        curve, outlook = self._curve, self._outlook
        generation = Period(*curve.periods[rows[0], GENERATION].tolist())
        seen = curve.share_reported_by_infection_day[rows[0]].astype(float)
        weights, share = generation.by_lag(curve.step, len(seen) + 1), curve.step / generation.mean
        introductions = self._introductions * share
        persistence = math.exp(-share / outlook.memory)
        settled = rng.normal(math.log(outlook.settles_at), outlook.doubt, len(rows))
        first = int(np.flatnonzero(seen >= outlook.least_share_reported * seen.max())[-1])
        log_r_offsets = np.log(curve.reproduction[rows].astype(float)) - settled[:, None]
        log_r_offset = log_r_offsets[:, first]

        ranks = rng.permutation(len(rows))
        if outlook.lowest_stop:
            ranks = curve.reproduction[rows, first].argsort(kind="stable").argsort()
        stopped = ranks + rng.random() < outlook.stopped * len(rows)
        stopped_at = math.log(outlook.stopped_at / outlook.settles_at)

        def drifted(log_r_offset: np.ndarray) -> np.ndarray:
            return persistence * log_r_offset + outlook.drift * math.sqrt(
                1 - persistence * persistence
            ) * rng.standard_normal(len(rows))

        for step in range(first + 1, len(seen)):
            log_r_offsets[:, step] = log_r_offset = drifted(log_r_offset)
        spread, imports = curve.import_spread[rows], curve.import_rate[rows] * curve.step
        known = ReportedSoFar(
            curve.reported[rows],
            spread[:, None] * curve.imported[rows],
            seen,
            np.full(len(seen), introductions),
        )
        log_r_offsets[stopped, first + 1 :] = stopped_at
        unreported = unreported_given(known, np.exp(settled[:, None] + log_r_offsets), weights, outlook.burstiness, rng)
        spreading, found = known.reported + known.imports + unreported, np.zeros((len(rows), steps))
        susceptible = self._susceptible - unreported.sum(axis=1)
        for step in range(steps):
            log_r_offset, pressure = (
                drifted(log_r_offset),
                np.maximum(susceptible / self._susceptible, 0.0) * (spreading @ weights[:0:-1]),
            )
            expected = np.exp(settled + np.where(stopped, stopped_at, log_r_offset)) * pressure + introductions
            local = rng.gamma(expected / outlook.burstiness, outlook.burstiness)
            found[:, step] = np.clip(local + imports, 0.0, np.maximum(susceptible, 0.0))
            spreading, susceptible = (
                np.column_stack([spreading[:, 1:], local + spread * imports]),
                susceptible - found[:, step],
            )
        return unreported + curve.imported_pending[rows], found

    def _falling_due(
        self, periods: np.ndarray, unreported: np.ndarray, infections: np.ndarray, by_onset: bool
    ) -> np.ndarray:
        """Running totals of the cases that these infections become. One dated by onset counts on that day."""
        step, incubation = self._curve.step, Period(*periods[INCUBATION])
        filing = incubation.then(Period(*periods[DELAY]))
        wait, ages = incubation if by_onset else filing, self._curve.edges[-1] - self._curve.edges[:-1]
        near = self._times[: 2 + math.ceil(wait.longest / step)]
        dated = wait.over_by_from_within(ages[:, None] + near, step)
        missing = 1 - filing.over_by_from_within(ages - self._behind, step)
        pending = unreported @ ((dated - dated[:, :1]) / np.maximum(missing, 1 - dated[:, 0] + 1e-9)[:, None])
        due = np.pad(pending, ((0, 0), (0, len(self._times) - len(near))), mode="edge")
        delays = np.diff(wait.over_by_from_within(near[1:], step))
        due[:, 2:] += np.cumsum([np.convolve(row, delays)[: len(row)] for row in infections], axis=1)
        return due

    def _clock(self, time: float) -> float:
        """The time on the reporting clock: all reports due by then are in by `time`. A backlog clears at once."""
        waits = self._curve.reporting_lags
        return max(time - float(waits[math.ceil(time) % len(waits)]), -self._behind) if time > 0 else -self._behind

    def _due_by(self, clock: float) -> np.ndarray:
        after = min(int(self._times.searchsorted(clock, side="right")), len(self._times) - 1)
        share = (clock - self._times[after - 1]) / (self._times[after] - self._times[after - 1])
        return self._due[:, after - 1] + share * (self._due[:, after] - self._due[:, after - 1])

    def between(self, start: float, stop: float, blend: Blend = BLEND) -> np.ndarray:
        """`OUTCOMES` counts of the cases in (start, stop], in ascending order."""
        first, last = self._clock(start), self._clock(stop)
        if last <= first:
            return np.zeros(OUTCOMES, int)
        levels, rng = (np.arange(OUTCOMES) + 0.5) / OUTCOMES, np.random.default_rng(stream_key(f"{start:g} {stop:g}"))
        expected = np.round(np.maximum(self._due_by(last) - self._due_by(first), 0.0), 4)
        renewal = np.sort(rng.poisson(np.resize(expected, 4 * OUTCOMES))).reshape(OUTCOMES, 4).mean(axis=1)
        steady = math.sqrt(math.prod(pace * (last - first) + 1 for pace in self._paces))
        part = min((stop - start) / self._period, 1.0)  # a shorter stretch has a period's error, and chance's
        width = float(_usual_width(np.array((steady - 1) / part), blend)) * _own_scale(self._past, blend)
        width = math.sqrt(width * width + (1 - part) * (steady - 1) / steady**2)
        width = min(width, math.log1p(blend.most_surge * max(*self._paces, self._usual_pace) * (last - first)) / 1.645)
        share = blend.pace_share * min(1.0, 2 * self._period / stop) ** 2  # it says less and less about the far future
        mean = (1 - share) * np.log1p(renewal) + share * (math.log(steady) + blend.lean + width * special.ndtri(levels))
        return np.rint(np.clip(np.expm1(mean), 0, self._susceptible)).astype(int)
