"""The constants that shape answers, in groups, each with its meaning and its source.

A *judgement* was set by hand, with real and synthetic outbreaks in view, and has no study of its own. The curve's
priors are in `curve/priors.py`, the diseases' in `config/diseases.py`, and the steering's in `sim/steering.py`.
"""

from typing import NamedTuple


class Reports:
    """How the rhythm and the faults of reporting are recognised. Source: judgement."""

    rhythm_weeks = 6  # a week counts for less by a factor e for each so many that it lies back
    closed_if_missing = 6.0  # a weekday with no report ever is closed, if this many were to be expected on it
    longest_backlog = 5  # days; a longer lull is believed, unless the reports after it catch up
    longest_held = 21  # days; the most that a cleared backlog is spread back over, unless its onsets are older
    catch_up_days, caught_up = 4, 0.6  # so many days after a long lull must make up this share of what it lacked
    lately, fewest_crowded = 14, 10  # a warning names a crowded day this many days back, if it has so many cases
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


class Shown:
    """When the data are said to show a day's R: in part, and in full. Source: judgement."""

    least_share_reported = (0.2, 0.8)  # of the day's infections
    fewest_cases = (1.0, 5.0)  # that R = 1 would have put in the file, from the generation about that day
    idle_infections = 0.5  # if R = 1 would give fewer in the last generation, there is no spread to measure


class Outlook(NamedTuple):
    """What a forecast expects of R. It has no say in R up to now.

    Source: `stopped` was chosen on real outbreaks, by `benchmarks.real.forecasts`; else judgement.
    """

    settles_at: float = 1.0  # the median of the R that it heads for
    simulations_settle_at: float = 0.85  # likewise, for the particles' epidemics, which are scaled to its cases
    doubt: float = 0.5  # the sd of that R's logarithm
    memory: float = 2.0  # the generations over which today's R fades
    drift: float = 0.5  # the sd of log R about that path, in the end
    stopped: float = 0.25  # the chance that a response has all but stopped it, on the days that the data do not show
    lowest_stop: bool = True  # those are the draws with the lowest R, so that they widen the band but spare its median
    stopped_at: float = 0.05  # the median R then
    least_share_reported: float = 0.3  # R leaves the draw's at the last step with this share of its infections in
    silence_weight: float = 1.0  # how far a silence lowers the rate of introductions: one over its gamma prior's shape
    burstiness: float = 4.0  # a future step's variance in infections, over its mean


class Blend(NamedTuple):
    """How a forecast mixes the latest pace of reports with the renewal equation.

    Source: `width` was chosen on real outbreaks, by `benchmarks.real.forecasts`; else judgement.
    """

    pace_share: float = 0.5  # the latest pace's share in the mean
    lean: float = 0.0  # how far the logarithm of its median lies from that pace
    width: float = 1.1  # the usual sd of its error, in logs, at `typical_cases`
    past_periods: int = 8  # its errors in up to so many of the outbreak's own periods scale that sd
    usual_errors: float = 2.0  # beside this many errors of the usual size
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
    copied_factor, copied_share = 3.0, 0.15  # gaps of 0 are copies if so much commoner than the next, and this common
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


class Following:
    """How far a particle's epidemic is followed past the window. Source: judgement; the limits bound the work."""

    lifetimes = 8  # of an infection, which also bounds the count of those who never stop spreading
    most_infections = 20_000  # see `Future.infections`; only chains that stay silent grow, so it is seldom reached
    events_per_past_event, least_events = 5, 50_000  # what each epidemic may use
    spare_events = 6_000_000  # what the epidemics of one job may use between them, beyond that
    prior_draws = 80  # the epidemics that give the answers under the priors


class FreshDraws:
    """The outbreaks that show whether the model fits. Source: judgement; the limits bound the work."""

    fewest, most_cases = 200, 2_000_000  # there are at least so many, unless they would hold more cases than this
    most_times_the_data, attempts = 20, 5  # a larger one is drawn again, and at the last attempt is cut short


class Spreading:
    """How R and k are read from one epidemic. Source: judgement."""

    nearest = 60  # a mean at one time is over the nearest tenth of the contacts or infections, or at least this many
    half_believed = 20  # the effective infections at which it is half believed that big spreaders are found sooner
    cohort = 30  # k is estimated within cohorts of a generation, or as much longer as gives this many infections


class Ending:
    """The chance and the date of the outbreak's end. Source: judgement."""

    sure = 0.95  # the chance at which it is declared over
    new_outbreak_generations = 2  # an unseen introduction this long after the last case begins another outbreak
    nearest_share = 0.25  # the least share of particles that are kept, by how recent their last case is
    enough_particles = 25  # the effective number that supposing silence must leave, or half of them if that is fewer
    futures, most_rounds, most_infections = 1000, 10, 1e6  # the date rests on up to so many of each
    frequent_imports = 0.03  # imports a day that are worth a mention


class Quarantine:
    """Infections averted, from the traced cases. Source: judgement, tried on `benchmarks.accuracy.averted`."""

    most_cases = 400  # with more traced cases, each particle takes a sample of them
    enough_waits = 5  # the file's own waits for a contact to be reached are used if it shows this many
    most_weight = 4.0  # a recent traced case stands for at most this many, counting contacts who are not cases yet
    most_prevented = 0.8  # the largest share of a day's spread that tracing is taken to have prevented


class Unfinished:
    """Shares that are not final yet: attack rates and fatality. Source: judgement."""

    wait_log_sd = 0.4  # the prior's, about the usual mean wait for the event
    wait_spreads = (0.35, 0.5, 0.7, 1.0)  # the wait's sd over its mean; the fit averages over them
    stray_share = 0.02  # of waits that follow no pattern
    lost_weight = 0.5  # a contact who was lost counts as followed for this share of the time, as in a life table
    days_to_death = 14.0  # from onset, if the file has too few dates to tell
    draws = 4000


class Ranking:
    """The ranking of cases by their contacts to find. Source: judgement, scored by `benchmarks.real.priorities`."""

    matching_share = 0.25  # in runs of earlier releases; the regression has the rest
    most_cases, most_rows = 1000, 400_000  # the regression learns on the latest of each particle, and so many in all
    penalty = 5.0  # of the ridge
    top_cases = 50  # no prediction passes twice the mean count of this many cases, those that it ranks first


class Visiting:
    """Contacts under follow-up. Source: judgement, tried on `benchmarks.accuracy.visits`."""

    setting_sd, source_sd = 1.0, 0.3  # the priors' sds on a setting's log risk, and on that of each trait of a source
    source_shapes = (0.1, 0.2, 0.4, 0.8, 1.6, 3.2, 6.4, 25.0)  # of the gamma factor that a source's contacts share
    highest_risk = 0.9
    enough_cases = 5  # waits allow for late listing if so many contacts were listed before onset, and so many after
    share_ill_by_the_end = 0.98  # if the file does not show how long follow-up lasts, it covers this share of waits
    enough_statuses = 20  # the file shows it if this many contacts are under follow-up, and as many have completed it
    recent_cases = 30  # the workload takes the contacts per case from this many of the latest whose lists are whole


class Forecasting:
    """The work of a forecast, in simulated infections. Source: judgement, to take some seconds."""

    most_work = 3e6
    most_steered_work = 1e6  # less will do when the count of cases is the curve's
    most_paired_work = 5e5  # and less again for each side of a what-if
    near_ranks = 101  # the ratio of two forecasts at one rank is that of this many futures about it


class Pairing:
    """The paired futures of a what-if. Source: judgement, tried on `benchmarks.accuracy.what_ifs`."""

    fewest_futures, most_futures, most_for_a_particle = 80, 400, 2
    batch = 20  # futures in one job
    enough_infections, most_runs = 100, 5  # a smaller future is run again with other luck, and its counts are summed
    sample, room_to_grow = 1500, 4  # see `sim/sampling.py`; the changed side may follow so many times as many
    # A change takes time to show, so by default what-ifs look as far as the longer of these.
    forecasts_ahead, generations_ahead = 3, 4


class TrialsOfR:
    """The trials that give a what-if's R. Source: judgement, to take about a second for each change."""

    particles, particles_for_the_grid, batch = 96, 40, 8
    full_from = 200  # a run with fewer particles is rough anyway, and gets fewer trials in proportion
    infections, infections_within = 100, (200, 700)  # at the start, times 1 + 1/k; and the limits of that product
    population, most_events = 100_000_000, 4_000_000
    least_transmission = 0.25
    longest_spread = 5  # with no recovery, spread ends after this many times the usual wait to be found
    most_raised = 10.0  # the most that the first guess at the contact rate is multiplied by


class Wording:
    """Where the words change. Source: judgement; `benchmarks.real.headline` and `.control` score the words on R."""

    chances = (0.95, 0.7, 0.3, 0.05, 0.0)  # the least for "yes", "probably", undecided, "probably not" and "no"
    call_if_shown, call_if_partly_shown = 0.8, 0.95  # the chance at which a day's R is said to be over or under 1
    narrow, wide = 0.5, 0.8  # an interval under the first share of the prior's is the data's, and over the second not
    far, near = 2.5, 0.5  # unless its median has moved by more than so many of the prior's sds
    fewest_expected = 3.0  # with fewer cases expected at R = 1, no direct estimate of R is given
    missed_beyond = (0.005, 0.995)  # the quantiles outside which the fit does not reproduce a property
    survey_missed_beyond = (0.025, 0.975)  # narrower for a survey, since the epidemics were chosen to meet it
    near_population = 0.5  # a warning says so if the infections may have reached this share of the population
    unlearned_reach = 0.7  # a 90% interval of tracing's reach this wide is the prior's, whose own is 0.9
    learned_reach = 0.45  # and one that is narrower than this is the data's
    unlearned_share = 0.6  # an interval this wide of the share of infectors who are not in the file is the prior's
    steered_slack = 0.15  # steering leaves counts of cases next to no spread, so they must also be off by this share


class Sources:
    """Who infected whom. Source: judgement, tried on `benchmarks.real.infectors` and `benchmarks.accuracy.unseen`."""

    usual_spread = 0.7  # the serial interval's sd over its mean, in a run with no curve
    preset_gaps = 5  # the disease's serial interval counts as this many of the file's gaps
    stray_share = 0.03  # of gaps that follow no pattern
    window = (-4.0, 7.0)  # a candidate's gap lies within so many sds of the mean
    usual_dispersion, dispersion_log_sd = 0.4, 1.0  # the prior of k, for known infectees
    #: Each term's weight, as its prior's mean and sd. `links/clues.py` defines the terms.
    weights = {
        "gap": (1.0, 0.3), "longer gap": (0.0, 0.3), "after isolation": (-0.5, 1.0), "found first": (0.3, 0.7),
        "infectees": (0.8, 0.3), "any infectees": (-0.2, 0.5), "with its infectees": (0.4, 0.7),
        "imported": (-0.3, 1.0), "traced": (-0.3, 0.7),
        "shares": (0.7, 0.4), "shares with its infectees": (0.5, 0.4), "nearness": (1.0, 1.0),
    }  # fmt: skip
    most_links, rivals = 2000, 40  # the weights are learned on so many links, each against about so many candidates
    least_gain = 3.0  # in log likelihood, for a clue to be said to have mattered
    infections_among_links = 0.9  # the prior share of undirected links that are infections, if they form no loops
    prior_links = 30  # and how many links that counts as
    most_odds = 20.0  # of that share, however well the dates suit
    from_elsewhere = 0.02  # the chance that an import, or one who names a non-case, was infected by a case after all
    nearby_weight = 0.5  # the power with which cases nearby count against an infector who is not in the file
    most_cases = 150_000  # the simulated cases from which the chance of an infector who is not in the file is learned
    hard_to_believe = 0.002  # a recorded link is flagged if so few gaps are as short, or as long
    least_chance, most_rows, fewest_listed = 1e-4, 600_000, 100  # the limits on the candidates that are listed


class Places:
    """How places differ from the whole. Source: judgement, tried on `benchmarks.accuracy.places`."""

    steps_a_generation, most_steps = 3, 60
    sds, sd_chances = (0.2, 0.5, 0.9), (0.3, 0.45, 0.25)  # of a place's log R about the whole's, and their prior
    prior_places = 6.0  # that prior counts as this many places
    memory = 10.0  # the generations over which a place's difference fades
    leaks = (0.02, 0.06, 0.15, 0.35, 0.7)  # the shares of spread that may leave a place; the likeliest is taken
    bursts = (0.3, 1.0, 3.0, 8.0)  # likewise for a step's variance in cases, over its mean, beyond Poisson's
    introductions = 0.03  # the pressure in a step that comes from no known case
    most_links = 30  # the links count as no more than this many towards the leak, since near ones are found more often
    prior_links = 5.0  # where a place's spread goes follows its own links, and this many that follow the places' sizes
    prior_cases = 5.0  # a place's share of untraced cases is drawn towards the whole's, as if by this many cases
    missed_log_sd = 0.4  # how far places differ in those who are missed, for each untraced case


class Trends:
    """When counts are said to rise or fall, and how imports are forecast. Source: judgement."""

    generations = 1.25  # a period of the counts is this long, rounded up to whole weeks
    least_ratio, least_sds = 1.25, 1.645  # from one period to the next, in Poisson sds
    fewest_cases = 5  # in the larger of the two
    least_slow_sds = 2.0  # or over two periods
    complete = 0.9  # if a smaller share of the last period's cases is in, the brief says so
    usual_periods, usual_weight = 4.0, 0.15  # the last period's pace is mixed with that of about so many
    least_pace = 0.05  # cases a period that are added to each pace
    party, pace_log_sd = 2.0, 0.5  # cases come so many at a time, and the next period's pace may differ by this much


class ModelChoice:
    """Comparing models. Source: judgement, tried on `benchmarks.method.choice`."""

    size_factor, size_slack = 2.0, 5  # a simulation is kept if its cases are within this factor of the data's, and more
    enough, fewest = 4000, 20  # no more are needed of a model; and with fewer, it is judged by its sizes alone
    folds = 5
    neighbours = 10  # an outbreak is as unusual as it is far from this many of a model's simulations
    least_sd = 0.1  # that any summary is taken to have
    unlike = 0.01  # the data are unlike a model if under this share of its simulations are as unusual
    weak = 0.7  # the models are hard to tell apart if the pick is right less often than this
