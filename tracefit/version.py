"""Which tracefit this is: its version, and digests that tell apart two builds of the same version."""

import hashlib
from pathlib import Path

__version__ = "0.4.0"

PACKAGE = Path(__file__).parent
#: Where sim, matching, pipeline and docs are. An install has them inside the package, and a checkout beside it.
FOLDERS = PACKAGE if (PACKAGE / "sim/__init__.py").exists() else PACKAGE.parent

COMPILERS = ("compiled.py", "kernel_parts.py", "bundles.py")
#: All that each folder's results can depend on, besides those. The layers allow no other import.
DEPENDS_ON = {"sim": ("sim",), "matching": ("matching",), "pipeline": ("sim", "matching", "pipeline")}


def _digest(folder: Path, pattern: str) -> bytes:
    """The same on every system, whatever the files' line ends, and beside any editor's or system's litter."""
    total = hashlib.sha256()
    for name in sorted(path.relative_to(folder).parts for path in folder.glob(pattern)):
        if all(part.isidentifier() for part in (*name[:-1], name[-1].removesuffix(".py"))):
            content = folder.joinpath(*name).read_bytes().replace(b"\r\n", b"\n")
            total.update("/".join(name).encode() + b"\0" + content + b"\0")
    return total.digest()


def digest_on_disk(folder: str) -> str:
    """Of the source of `folder`, and of all that it depends on."""
    parts = [_digest(PACKAGE, name) for name in COMPILERS]
    parts += [_digest(FOLDERS / name, "**/*.py") for name in DEPENDS_ON[folder]]
    return hashlib.sha256(b"".join(parts)).hexdigest()[:12]


#: Taken on import, so that they describe the code that is running, even if an upgrade replaces the files later.
DIGESTS = {folder: digest_on_disk(folder) for folder in DEPENDS_ON}


def source_digest() -> str:
    """Of all the code that decides a fit's result."""
    return DIGESTS["pipeline"]
