"""The lines that `init` says a fit does not use."""

import shutil

import pytest
from harness import THIRD, exported

import tracefit
from tracefit.commands.init import UNFITTED

SMALL = {"abc.particles": 12, "abc.max_simulations": 60, "abc.futures": 1}


@pytest.fixture
def configs(tmp_path):
    """`init`'s config, and the same without those lines."""
    files = [shutil.copy(THIRD / name, tmp_path) for name in ("cases.csv", "contacts.csv")]
    whole = tracefit.init(*files, out=tmp_path / "whole.toml", disease="covid-19", overrides=SMALL).path
    used, rest = whole.read_text("utf-8").split(f"# {UNFITTED}")
    unused, later = rest.split("[abc]")
    assert "import_rate" in unused and "contact_rate" in unused
    (tmp_path / "short.toml").write_text(f"{used}[abc]{later}")
    return whole, tmp_path / "short.toml"


def test_a_fit_is_the_same_without_them_and_resumes_without_them(configs, cluster, tmp_path):
    whole, short = (tracefit.fit(config, tmp_path / config.stem, scheduler=cluster.address) for config in configs)
    assert exported(short) == exported(whole) and tracefit.summary(short) == tracefit.summary(whole)
    assert tracefit.summary(short).curve["imports_a_day"] > 0
    assert exported(tracefit.fit(configs[1], whole, resume_existing=True)) == exported(short)
    with pytest.raises(tracefit.InputError, match="lacks initial_infected, contact_rate"):
        tracefit.simulate(configs[1])


def test_a_column_of_imports_that_nothing_names_is_not_dropped_in_silence(configs):
    short = configs[1]
    short.write_text(short.read_text("utf-8").replace('imported = "imported"', ""))
    found = tracefit.check(short)
    assert found.network.imported is None and any("'imported' is not used" in note for note in found.notes)
