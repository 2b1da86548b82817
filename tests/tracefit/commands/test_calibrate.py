import tracefit


def test_calibration_covers_and_beats_the_prior(outbreak, cluster, tmp_path):
    small = {"abc.particles": 50, "abc.max_generations": 3, "window.epochs": 1, "model.population": 200}
    found = tracefit.calibrate(outbreak, truths=30, out=tmp_path, overrides=small, scheduler=cluster.address)
    by_truth = found.rows.dropna(subset="error").groupby("replicate").covered.mean()
    assert abs(by_truth.mean() - 0.9) < 4 * by_truth.sem() and found.to_dict()["error_ratio"] < 1
    assert {path.name for path in tmp_path.iterdir()} == {"calibration.csv", "fits", "ranks.png", "ranks.svg"}
