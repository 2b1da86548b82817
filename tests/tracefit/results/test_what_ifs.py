from tracefit.results.posterior import Posterior


def test_each_what_if_moves_infections_the_right_way(finished):
    found = Posterior(finished).answers("what_ifs", 5)
    usual, untraced, *better = (one["infections"]["mean"] for one in found["cards"])
    assert found["days"] == 15 and untraced > usual > max(better) and len(better) == 3
