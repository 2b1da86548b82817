"""`calibrate` and `backtest` on clusters that fail them."""

import subprocess

from harness import TRACEFIT, Cluster, command, wait_for

import tracefit

SMALL = {"abc.particles": 30, "abc.max_generations": 2, "window.epochs": 1, "model.population": 200}
FLAGS = [f"--set={key}={value}" for key, value in SMALL.items()]


def test_a_killed_calibration_carries_on_and_fits_a_damaged_file_again(outbreak, cluster, tmp_path):
    words = ["calibrate", outbreak, "--truths=24", f"--scheduler={cluster.address}", *FLAGS]
    with subprocess.Popen([*TRACEFIT, *words, f"--out={tmp_path / 'killed'}"], stderr=subprocess.DEVNULL) as process:
        wait_for(lambda: len(list(tmp_path.glob("killed/fits/[!.]*"))) >= 3)
        process.kill()
    damaged, *kept = tmp_path.glob("killed/fits/[!.]*")
    damaged.write_bytes(damaged.read_bytes()[:20])
    assert f"{len(kept)} of 24 truths are already fitted" in command(*words, "--out", tmp_path / "killed").stderr
    assert command(*words, "--out", tmp_path / "whole").returncode == 0
    assert (tmp_path / "killed/calibration.csv").read_bytes() == (tmp_path / "whole/calibration.csv").read_bytes()


def test_a_backtest_uses_kept_fits_only_for_the_same_settings(outbreak, cluster, tmp_path):
    words = "backtest", outbreak, "--forecasts=2", f"--scheduler={cluster.address}", "--out", tmp_path, *FLAGS
    first, again = command(*words), command(*words, fresh=True)
    assert "2 of 2 dates are already fitted" in again.stderr and again.stdout == first.stdout
    assert "already" not in command(*words, "--set=seed=4").stderr


def test_fits_go_on_without_a_refused_worker(outbreak, tmp_path, caplog):
    with Cluster(tmp_path, workers=1) as mixed:
        mixed.add_worker("--name=old", "--preload=import numba; numba.__version__ = '0.1'")
        found = tracefit.calibrate(outbreak, truths=12, overrides=SMALL, scheduler=mixed.address)
    assert found.rows.replicate.nunique() + found.failed == 12 and "worker old" in caplog.text
