"""A Windows Python under Wine, with tracefit's wheel and the locked packages: `make test-windows`.

It needs micromamba and, on Debian: apt-get install wine wine64 gcc-mingw-w64-x86-64
All that Wine lacks is made up for here, and none of it in the product.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parent.parent
UV = str(Path(shutil.which(os.environ.get("UV", "uv")) or "uv").absolute())
RIG = ROOT / "build/wine"
DRIVE = RIG / "prefix/drive_c"
#: The same Python as here, so that the lock gives both sides the same packages.
VERSION = "{}.{}".format(*sys.version_info)
HOME = DRIVE / "Python for tracefit"
PYTHON, SITE = HOME / "python.exe", HOME / "Lib/site-packages"
LINKER = "x86_64-w64-mingw32-gcc"

#: Packages written in Rust ask for this library, which Wine 8 does not have.
FORWARDER = "LIBRARY bcryptprimitives.dll\nEXPORTS\nProcessPrng = advapi32.SystemFunction036\n"
#: Under Wine, asyncio's loop now and then misses a call to wake it, and Zarr then waits for ever. This one looks again.
OTHER_LOOP = """\
import asyncio, selectors
asyncio.set_event_loop_policy(asyncio.WindowsSelectorEventLoopPolicy())
select = selectors.SelectSelector.select
selectors.SelectSelector.select = lambda self, timeout=None: select(self, 0.5 if timeout is None else timeout)
"""


def windows_path(path: Path) -> str:
    """Wine has its own drive as C:, and the whole machine as Z:."""
    named = f"C:/{path.relative_to(DRIVE)}" if path.is_relative_to(DRIVE) else f"Z:{path.absolute()}"
    return named.replace("/", "\\")


def environment() -> dict[str, str]:
    kept = {name: os.environ[name] for name in ("PATH", "HOME", "USER") if name in os.environ}
    return kept | {
        "LC_ALL": "C.UTF-8",  # of the file names outside; Windows programs still get code page 1252
        "WINEPREFIX": str(RIG / "prefix"),
        "WINEDEBUG": "-all",
        "WINEDLLOVERRIDES": "ucrtbase=n,b;mscoree,mshtml=",
        "WINEPATH": ";".join(windows_path(HOME / name) for name in ("", "Scripts", "Library/bin")),
    }


def _run(*command: Any, **options: Any) -> None:
    done = subprocess.run([*map(str, command)], input="", capture_output=True, text=True, errors="replace", **options)
    assert not done.returncode, f"{command} failed:\n{done.stdout[-3000:]}\n{done.stderr[-3000:]}"


def _make_windows() -> None:
    shutil.rmtree(RIG, ignore_errors=True)
    RIG.mkdir(parents=True)
    _run("wine", "winecfg", "-v", "win10", env=environment())
    conda = "create --quiet --yes --always-copy --platform win-64 --channel conda-forge --prefix"
    _run("micromamba", *conda.split(), RIG / "python", f"python={VERSION}")
    (RIG / "python").rename(HOME)
    (RIG / "forwarder.def").write_text(FORWARDER)
    _run(LINKER, "-shared", "-nostdlib", "-Wl,-e,0", "-o", HOME / "bcryptprimitives.dll", RIG / "forwarder.def")


def _install_packages() -> None:
    _run(UV, *["export", "--frozen", "--no-emit-project", "--no-hashes", "--output-file"], RIG / "locked.txt", cwd=ROOT)
    windows = f"--python-platform x86_64-pc-windows-msvc --python-version {VERSION} --link-mode copy"
    _run(UV, "pip", "install", *windows.split(), "--target", SITE, "--requirements", RIG / "locked.txt")
    (SITE / "sitecustomize.py").write_text(OTHER_LOOP)
    # Before Python 3.13, Dask waits to read the same time twice from Windows's coarse clock. Wine's is too fine.
    clock = SITE / "distributed/metrics.py"
    clock.write_text(clock.read_text().replace("if WINDOWS and sys.version_info < (3, 13):", "if False:"))


def _install_wheel() -> None:
    _run(UV, "build", "--quiet", "--wheel", "--clear", "--out-dir", RIG / "wheel", cwd=ROOT)
    (wheel,) = (RIG / "wheel").glob("*.whl")
    for earlier in SITE.glob("tracefit*"):  # under Wine, pip finds no files to uninstall
        shutil.rmtree(earlier)
    _run("wine", PYTHON, "-m", "pip", "install", "--no-index", windows_path(wheel), env=environment(), cwd=RIG)


def build() -> None:
    """Windows and its Python are kept from one call to the next. The packages and the wheel are brought up to date."""
    missing = [name for name in ("wine", "micromamba", LINKER) if not shutil.which(name)]
    assert not missing, f"{', '.join(missing)} must be installed. {__doc__}"
    if not (HOME / "bcryptprimitives.dll").exists():
        _make_windows()
    _install_packages()
    _install_wheel()


if __name__ == "__main__":
    build()
