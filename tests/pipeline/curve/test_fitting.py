import numpy as np
import pandas as pd
import pytest
from branching import network_of, outbreak

from tracefit.pipeline.curve import evidence
from tracefit.pipeline.curve.counts import Counts
from tracefit.pipeline.curve.fitting import fit_curve
from tracefit.pipeline.curve.forecasting import CaseForecast
from tracefit.pipeline.curve.settings import CurveSettings, Period

COVID = CurveSettings(Period(4.7, 2.9), Period(5.6, 2.8), Period(3.0, 2.0))
GROWING = [1.4] * 49


def under_1(network, end, settings=COVID):
    return (fit_curve(network, end, settings, 0).reproduction[:, -1] < 1).mean()


def test_r_follows_two_waves_and_every_draw_has_the_datas_cases():
    truth = np.repeat([1.8, 0.5, 1.6, 0.7], 20)
    network = network_of(outbreak(0, truth, seeds=60), 80)
    curve = fit_curve(network, 80, COVID, 0)
    days = np.array([13, 31, 51, 68])
    low, median, high = np.quantile(curve.reproduction_at(days), [0.005, 0.5, 0.995], axis=0)
    assert ((low < truth[days]) & (truth[days] < high)).all() and ((median > 1) == (truth[days] > 1)).all()
    assert (curve.reported.sum(axis=1) == len(network)).all()
    assert evidence.words_at(curve, np.array([50, 72, 80])) == ["shown", "partly shown", "carried forward"]


def test_steady_growth_is_not_called_control_whatever_the_reports_rhythm():
    chances = {}
    for seed in range(3):
        people = outbreak(seed, GROWING, seeds=30)
        day = people.detected
        closed = people.assign(detected=day.where((day - 1) % 7 < 5, day + 7 - (day - 1) % 7))
        held = people.assign(detected=day.where(day < 46, 99))
        by_onset = people[day <= 49].assign(detected=people.onset)
        for name, some, settings in (
            ("closed weekends", closed, COVID),
            ("backlog", held, COVID),
            ("onsets alone", by_onset, COVID._replace(by_onset=True)),
        ):
            chances.setdefault(name, []).append(under_1(network_of(some, 49, onsets=False), 49, settings))
    assert max(map(np.mean, chances.values())) < 0.3, chances


def test_a_lasting_fall_is_called_control():
    assert under_1(network_of(outbreak(0, np.repeat([2.0, 0.6], [20, 35]), seeds=40), 55), 55) > 0.7


@pytest.mark.parametrize("since", [0, 47])
def test_the_delay_is_found_in_growth_even_if_only_the_last_reports_have_onsets(since):
    people = outbreak(1, [1.8] * 49)
    people = people.assign(detected=people.detected + 2).assign(onset=lambda t: t.onset.where(t.detected > since))
    counts = Counts(network_of(people, 49), 49, COVID._replace(delay=Period(4.0, 2.8)))
    assert abs(np.log(counts.delay.mean / 5)) < 2 * counts.delay_doubt < 0.7


def forecast(network, end, days=7):
    curve = fit_curve(network, end, COVID, 0)
    return curve, CaseForecast(curve, network.detected, 7, 1e6, days, COVID)


def test_after_a_long_silence_r_is_not_shown_and_no_case_is_expected():
    curve, cases = forecast(network_of(outbreak(0, [0.8] * 30), 200), 200)
    assert evidence.is_idle(curve) and set(evidence.words_at(curve, np.arange(80, 201))) == {"carried forward"}
    assert cases.between(0, 7)[950] == 0


def test_the_forecast_holds_the_truth_and_does_not_depend_on_how_far_it_goes():
    people = outbreak(2, [1.4] * 56)
    near, far = (forecast(network_of(people, 49), 49, days)[1].between(0, 7) for days in (7, 40))
    assert np.array_equal(near, far) and near[50] < people.detected.between(50, 56).sum() < near[950] < 6.5 * near[50]


def weekly(counts):
    days = np.concatenate([7 * week + 1 + np.arange(count) * 7 // count for week, count in enumerate(counts)])
    return network_of(pd.DataFrame({"detected": days}), 7 * len(counts), onsets=False)


def test_an_outbreaks_own_past_errors_set_the_forecasts_width():
    steady, jumpy = (
        forecast(weekly(counts), 70)[1].between(0, 7)
        for counts in ([12, 9, 15, 11, 8, 16, 13, 10, 14, 12], [12, 2, 40, 5, 45, 3, 30, 4, 14, 12])
    )
    assert 8 <= steady[500] <= 16 and 1 <= steady[50] <= 8 and 16 <= steady[950] <= 33
    assert jumpy[950] / jumpy[500] > 1.5 * steady[950] / steady[500]


def test_the_forecast_does_not_fall_while_r_is_over_1():
    days = np.arange(1, 57)
    detected = np.repeat(days, np.diff(np.rint(np.cumsum(0.6 * 1.45 ** (days / 7))).astype(int), prepend=0))
    curve, cases = forecast(network_of(pd.DataFrame({"detected": detected}), 56, onsets=False), 56)
    assert np.median(curve.reproduction[:, -1]) > 1 and cases.between(0, 7)[500] > (detected > 49).sum()
