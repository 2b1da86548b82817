"""Somewhere for compiled kernels to be kept, also where the install is read-only."""

import os
import tempfile
from pathlib import Path


def _writable(folder: Path) -> bool:
    return os.access(next(path for path in (folder, *folder.parents) if os.path.exists(path)), os.W_OK)


def ensure_kernel_cache() -> None:
    """numba tries the install and then the user's cache folder. With neither it would fail, so give it a third.

    numba unpickles its cache, so the folder must be one that nobody else can write to.
    """
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")).absolute()
    if "NUMBA_CACHE_DIR" in os.environ or _writable(Path(__file__).parent) or _writable(user_cache / "numba"):
        return
    folder = Path(tempfile.gettempdir(), f"tracefit-kernels-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    private = found.st_uid == os.getuid() and not found.st_mode & 0o077
    os.environ["NUMBA_CACHE_DIR"] = str(folder) if private else tempfile.mkdtemp(prefix="tracefit-kernels-")
