"""The constants that shape answers, in groups, each with its meaning and its source.

A *judgement* was set by hand, with real and synthetic outbreaks in view, and has no study of its own. The curve's
priors are in `curve/priors.py`, the diseases' in `config/diseases.py`, and the steering's in `sim/steering.py`.
"""

from typing import NamedTuple


class Reports:
    """How the rhythm and the faults of reporting are recognised. Source: judgement."""

    rhythm_weeks = 6  # a week counts for less by a factor e for each so many that it lies back
    closed_if_missing = 6.0  # a weekday with no report ever is closed, if this many were to be expected on it
    longest_backlog = 5  # days; a longer lull is believed
    quiet_share = 0.25  # days with under this share of the usual reports may be a backlog
    crowded_factor = 3.0  # a day with over this many times the usual reports may have cleared one
    unlikely = 0.002  # either must also be rarer than this by chance
    dispersion = 8.0  # of the negative binomial that gives that chance
    neighbour_cases = 3.0  # in a stretch's share of cases with an onset, the nearby stretches count as this many


class Delays:
    """The delay from onset to report. Source: judgement."""

    prior_log_sd = 0.5  # of its mean, before any delay is seen
    least_log_sd = 0.2  # of its mean, however many are seen, for delays change
    spread_log_sd = 0.25  # of its sd over its mean
    stray_share = 0.01  # of delays that follow no pattern


class Evidence:
    """When the data are said to show a day's R: in part, and in full. Source: judgement."""

    least_share_reported = (0.2, 0.8)  # of the day's infections
    fewest_cases = (1.0, 5.0)  # that R = 1 would have put in the file, from the generation about that day
    idle_infections = 0.5  # if R = 1 would give fewer in the last generation, there is no spread to measure


class Outlook(NamedTuple):
    """What a forecast expects of R. It has no say in R up to now.

    Source: `settles_at` and `stopped` were chosen on real outbreaks, by `benchmarks.real.forecasts`; else judgement.
    """

    settles_at: float = 0.85  # the median of the R that it heads for, since traced outbreaks mostly get a response
    doubt: float = 0.5  # the sd of that R's logarithm
    memory: float = 2.0  # the generations over which today's R fades
    drift: float = 0.5  # the sd of log R about that path, in the end
    stopped: float = 0.25  # the chance that a response has all but stopped it, on the days that the data do not show
    stopped_at: float = 0.05  # the median R then
    least_share_reported: float = 0.3  # R leaves the draw's at the last step with this share of its infections in
    burstiness: float = 4.0  # a future step's variance in infections, over its mean


class Blend(NamedTuple):
    """How a forecast mixes the latest pace of reports with the renewal equation.

    Source: the first three were chosen on real outbreaks, by `benchmarks.real.forecasts`; else judgement.
    """

    pace_share: float = 0.7  # the latest pace's share in the mean
    lean: float = -0.2  # how far the logarithm of its median lies from that pace, which is a mean
    width: float = 1.1  # the sd of its error, in logs, at `typical_cases`
    typical_cases: float = 12.0  # in one period
    narrowing: float = 0.3  # that sd falls with this power of the cases
    least_width: float = 0.5  # but no further than this
    recency: float = 0.3  # a day counts for less by a factor e for each such share of a period that it lies back
    most_surge: float = 20.0  # after a long silence, its 95% point is at most this many times the usual pace
    usual_periods: float = 4.0  # the usual pace is over about this many periods


OUTLOOK, BLEND = Outlook(), Blend()


class Linked:
    """When directed links are used. Source: judgement."""

    fewest = 5  # known infections, and infectors for the curve's generation time; fewer are left to the simulations
    enough_onsets = 20  # gaps are between onsets if this many links have both, or else half of them
    reports_log_sd = 0.2  # how far gaps between reports may be off, since tracing and testing move those dates


class Offspring:
    """The prior on how the mean count of infectees changes, on a log scale. Source: judgement."""

    level_sd = 2.0
    drift_sds = (0.15, 0.5, 1.0)  # about that level; the fit averages over them
    memory = 3.0  # the generations over which the drift fades
    import_sd = 1.0  # of the difference between imported and local cases


class SerialGaps:
    """The model of the gaps along links. Source: judgement, on the biases that Park et al. (2021) describe."""

    skews = (0.3, 0.7, 0.9, 0.98)  # the sd of a gap's exponential part, over its own; the fit averages over them
    stray_share = 0.01  # of gaps that follow no pattern, as with a wrong link or date
    usual_correlation = 0.3  # between one infector's gaps
    correlation_gaps = 40  # the file's own correlation is drawn towards that, as if by this many gaps
    steepest_trend = 0.4  # the most that log R changes over one sd of the gaps; a steeper fall is from isolation
    allowance_error = 0.3  # the share by which the allowance for growth, or for unseen gaps, may be wrong
