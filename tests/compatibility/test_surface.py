import json
from pathlib import Path

import pytest
from surface import surface


@pytest.fixture(scope="module")
def today(outbreak, finished, cluster, tmp_path_factory):
    return dict(surface(outbreak, finished, tmp_path_factory.mktemp("surface"), "--scheduler", cluster.address))


@pytest.mark.parametrize("path", sorted(Path(__file__).parent.glob("surface-*.json")), ids=lambda path: path.stem)
def test_every_public_name_argument_flag_and_key_of_a_release_holds(today, path):
    released = json.loads(path.read_text("utf-8"))
    assert len(released) > 700 and {name: today.get(name) for name in released} == released
