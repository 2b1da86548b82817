"""Every file that a test here reads also goes to each earlier release's `init`, whose config must read as it did."""

import hashlib
import shutil
from pathlib import Path

import pytest
from installs import FIRST_RELEASE, SECOND_RELEASE, THIRD_RELEASE
from releases import Release, facts

import tracefit
from tracefit.files import linelist


@pytest.fixture(scope="session")
def releases(tmp_path_factory):
    commits = FIRST_RELEASE, SECOND_RELEASE, THIRD_RELEASE
    found = [Release(commit, tmp_path_factory.mktemp(commit)) for commit in commits]
    yield found
    for release in found:
        release.close()


@pytest.fixture(autouse=True)
def earlier_configs_read_as_they_did(request, releases, tmp_path_factory):
    spool, kept, read = tmp_path_factory.mktemp("spool"), {}, linelist.read

    def keeping(config, *rest, **more):
        given = [path for path in (config.data.cases, config.data.contacts) if path is not None]
        if given and all(isinstance(path, str | Path) and Path(path).is_file() for path in given):
            folder = spool / hashlib.sha256(b"".join(Path(path).read_bytes() for path in given)).hexdigest()[:16]
            if folder not in kept:
                folder.mkdir()
                kept[folder] = [shutil.copy(path, folder / f"{at}-{Path(path).name}") for at, path in enumerate(given)]
        return read(config, *rest, **more)

    with pytest.MonkeyPatch.context() as patch:
        if not request.node.get_closest_marker("corrected"):
            patch.setattr(linelist, "read", keeping)
        yield
    for folder, files in kept.items():
        for release in releases:
            config = folder / f"{release.commit}.toml"
            if (before := release.reads(files, config)) is not None:
                assert facts(tracefit.check(config)) == before, config
