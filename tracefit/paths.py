"""Paths as users give them."""

import os
import re
from pathlib import Path

from .errors import InputError

PathLike = str | os.PathLike[str]

#: `Path` makes `s3://bucket` into `s3:/bucket`, so one slash is enough. fsspec chains schemes with `::`.
URL = re.compile(r"(?:\w+::)*[A-Za-z][A-Za-z0-9+.-]+:/+")


def _with_slashes(path: PathLike) -> str:
    return os.fspath(path).replace(os.sep, "/")


def is_url(path: PathLike) -> bool:
    """A path that is there is local, however it looks."""
    return bool(URL.match(_with_slashes(path))) and not os.path.lexists(path)


def local_path(path: PathLike) -> Path:
    if is_url(path):
        shown = re.sub(":/+", "://", _with_slashes(path), count=1).replace("file://", "file:///")
        raise InputError(
            f"{shown} is a URL, and tracefit reads and writes only files on a local or mounted disk. "
            "Give a path there, and copy to or from the URL with its own tool."
        )
    return Path(path)
