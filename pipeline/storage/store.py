"""A folder of immutable parts that survives crashes, full disks and damage.

The root's `zarr.json` is the manifest. It lists each committed part with a SHA-256 of its files. A commit
writes the part aside, fsyncs it, renames it into place, and then replaces the manifest in the same way. A part
is read only through its checksum, so a missing chunk can never pass for zeros.

What is not data lives in the folder of a placeholder array, `work`, where Zarr readers do not look: the lock,
the staging area, and spare copies of the manifest and of the parts that cannot be recomputed.
"""

import base64
import errno
import hashlib
import json
import os
import re
import shutil
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from tracefit.errors import InputError, TracefitError
from tracefit.system import held
from tracefit.system.disks import sync

from .lock import WriteLock

FORMAT_VERSION = 4
STAGING, SPARE = "work/staging", "work/spare-manifest.json"

#: A part is a group of arrays, and those in a folder are numbered. Anything else is not ours, and is left alone.
PART_FILE, NUMBERED_PART = re.compile(r"(\w+/)?zarr\.json|\w+/c(/\d+)*", re.ASCII), re.compile(r"\d{3,}(-\d+)?")

Files = Mapping[str, bytes]
Manifest = dict[str, Any]

REMEDIES: dict[int | None, str] = {
    **dict.fromkeys((errno.ENOSPC, errno.EDQUOT), "; free some space"),
    **dict.fromkeys((errno.EACCES, errno.EPERM, errno.EROFS), "; make the folder writable"),
}

PLACEHOLDER = {
    "zarr_format": 3,
    "node_type": "array",
    "shape": [0],
    "data_type": "uint8",
    "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": [1]}},
    "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
    "fill_value": 0,
    "codecs": [{"name": "bytes"}],
    "dimension_names": ["nothing"],
    "attributes": {"note": "No data: this folder holds the lock, the staging area and spare copies."},
}


class Damaged(TracefitError):
    """A committed part is not as it was written."""


def digest(files: Files) -> str:
    total = hashlib.sha256()
    for name in sorted(files):
        total.update(f"{name}\0{len(files[name])}\0".encode() + files[name])
    return total.hexdigest()


def _group(attributes: Manifest) -> bytes:
    node = {"zarr_format": 3, "node_type": "group", "attributes": attributes}
    return json.dumps(node, indent=1, allow_nan=False).encode()


def _checksum(manifest: Manifest) -> str:
    return hashlib.sha256(json.dumps(manifest, sort_keys=True).encode()).hexdigest()


def _sealed(manifest: Manifest) -> bytes:
    return _group(manifest | {"checksum": _checksum(manifest)})


def read_manifest(root: Path) -> Manifest:
    for name in ("zarr.json", SPARE):
        try:
            manifest = json.loads(held.read(root / name))["attributes"]
            version = int(manifest["format_version"])
        except (PermissionError, held.FileHeld) as error:
            raise InputError(f"Cannot read the run {root}: {error.strerror}.") from None
        except (OSError, ValueError, KeyError, TypeError):
            continue
        if version > FORMAT_VERSION:
            raise InputError(
                f"{root} has format version {version}, and this tracefit reads up to version {FORMAT_VERSION}. "
                "Upgrade tracefit to open it."
            )
        if manifest.pop("checksum", None) == _checksum(manifest):
            return manifest
    if (root / "work").is_dir() and (root / "observed").is_dir():
        raise Damaged(f"{root} is damaged: neither zarr.json nor its spare copy is sound. Start a new fit.")
    raise InputError(f"{root} is not a tracefit run." if root.exists() else f"There is no run at {root}.")


def _files_under(folder: Path) -> Files:
    """Those with the names of a part's. File managers and sync tools add others, such as desktop.ini."""
    skip = len(str(folder)) + 1
    names = [f"{inner}/{file}"[skip:].replace(os.sep, "/") for inner, _, files in os.walk(folder) for file in files]
    try:
        return {name: held.read(folder / name) for name in names if PART_FILE.fullmatch(name)}
    except held.FileHeld as error:  # which is no damage, and must not be mended
        raise TracefitError(f"Cannot read {folder}: {error.strerror}.") from None
    except OSError:
        return {}


def _readings(files: Files) -> Iterator[Files]:
    """As they are; then as they were, if a copy gave Windows line ends to the JSON, or to every file."""
    yield files
    for chunk_end in (b"\r\n", b"\n"):
        yield {
            name: content.replace(b"\r", b"") if name.endswith(".json") else content.replace(b"\r\n", chunk_end)
            for name, content in files.items()
        }


def _as_committed(files: Files, manifest: Manifest, part: str) -> Files | None:
    return next((reading for reading in _readings(files) if digest(reading) == manifest["parts"][part]), None)


def _spare_files(root: Path, part: str) -> Files:
    try:
        encoded = json.loads((root / f"work/spare-{part}.json").read_bytes())
        return {name: base64.b64decode(text) for name, text in encoded.items()}
    except (OSError, ValueError, AttributeError, TypeError):
        return {}


def is_sound(root: Path, manifest: Manifest, part: str) -> bool:
    return _as_committed(_files_under(root / part), manifest, part) is not None


def read_part(root: Path, manifest: Manifest, part: str) -> Files:
    for found in (_files_under(root / part), _spare_files(root, part)):
        if (files := _as_committed(found, manifest, part)) is not None:
            return files
    raise Damaged(f"{root} is damaged: {part} does not match its checksum.")


def _write_synced(folder: Path, files: Files) -> None:
    folders = {folder / parent for name in files for parent in Path(name).parents}
    for inner in sorted(folders):
        inner.mkdir(exist_ok=True)
    for name, content in files.items():
        held.patiently(partial((folder / name).write_bytes, content), folder / name)
    with ThreadPoolExecutor(16) as pool:  # the file system merges syncs that wait together
        list(pool.map(sync, [*(folder / name for name in files), *folders]))


def _clear(folder: Path) -> None:
    with suppress(FileNotFoundError):
        held.patiently(partial(shutil.rmtree, folder), folder)


@contextmanager
def _writing(root: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise TracefitError(
            f"Cannot write to {root}: {error.strerror or error}. Nothing that was committed is lost"
            f"{REMEDIES.get(error.errno, '')}."
        ) from error


class Writer:
    """The one writer of a store, from when it is made until `close`."""

    def __init__(self, root: Path) -> None:
        self.root = root
        read_manifest(root)  # before anything is written into what may not be a run
        with _writing(root):
            (root / "work").mkdir(exist_ok=True)
            self._lock = WriteLock(root, root)
        self.manifest = read_manifest(root)

    @classmethod
    def create(cls, root: Path, manifest: Manifest, irreplaceable: Mapping[str, Files]) -> "Writer":
        """A new store with its first parts. It appears whole or not at all.

        The lock on making it lies beside the draft, since Windows cannot rename a folder that holds an open file.
        """
        aside = root.with_name(f".{root.name}.creating")
        draft, digests = aside / "draft", {part: digest(files) for part, files in irreplaceable.items()}
        manifest = {"format_version": FORMAT_VERSION, **manifest, "parts": digests}
        try:
            (aside / "work").mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot create {root}: {error.strerror}. Choose another --out.") from None
        with _writing(root):
            lock = WriteLock(aside, root)
            try:
                _clear(draft)  # left by a creation that was killed
                for part, files in irreplaceable.items():
                    _write_synced(draft, {f"{part}/{name}": content for name, content in files.items()})
                _write_synced(draft, _fixtures(irreplaceable) | dict.fromkeys(("zarr.json", SPARE), _sealed(manifest)))
                held.move(draft, root)
                sync(root.parent)
                return cls(root)
            finally:
                shutil.rmtree(draft, ignore_errors=True)
                lock.release()
                shutil.rmtree(aside / "work", ignore_errors=True)
                with suppress(OSError):  # another process has begun a draft
                    aside.rmdir()

    def close(self) -> None:
        self._lock.release()

    def _fresh_staging(self) -> Path:
        """Every change to the store starts here."""
        self._lock.confirm()
        (self.root / STAGING).mkdir(exist_ok=True)
        _clear(self.root / STAGING / "part")
        shutil.rmtree(self.root / STAGING / "removed", ignore_errors=True)  # a reader may linger in it
        return self.root / STAGING

    def _replace(self, name: str, content: bytes) -> None:
        _write_synced(self._fresh_staging(), {"file": content})
        (self.root / name).parent.mkdir(exist_ok=True)
        held.move(self.root / STAGING / "file", self.root / name)
        sync((self.root / name).parent)

    def _remove(self, part: str) -> None:
        """Moved aside first, so that no reader sees half of it."""
        if (self.root / part).exists():
            _clear(removed := self._fresh_staging() / "removed")
            held.move(self.root / part, removed)
            self._fresh_staging()

    def _place(self, part: str, files: Files) -> None:
        target = self.root / part
        self._remove(part)
        if target.parent != self.root and not (target.parent / "zarr.json").exists():
            self._replace(f"{target.parent.name}/zarr.json", _group({}))
            sync(self.root)
        _write_synced(self._fresh_staging() / "part", files)
        held.move(self.root / STAGING / "part", target)
        sync(target.parent)

    def commit(self, changes: Manifest, add: Mapping[str, Files], drop: tuple[str, ...] = ()) -> None:
        """Change the manifest, add parts and drop others, as one step."""
        parts = {part: sha for part, sha in self.manifest["parts"].items() if part not in drop}
        parts |= {part: digest(files) for part, files in add.items()}
        manifest = self.manifest | changes | {"parts": dict(sorted(parts.items()))}  # the same bytes after a resume
        with _writing(self.root):
            for part, files in add.items():
                self._place(part, files)
            self._replace("zarr.json", _sealed(manifest))
            self.manifest = manifest
            self._replace(SPARE, _sealed(manifest))
            for part in drop:
                self._remove(part)

    def repair(self, irreplaceable: Sequence[str], folders: tuple[str, ...]) -> None:
        """Restore whatever has a spare, and remove the parts in `folders` that were never committed."""
        parts = {part: read_part(self.root, self.manifest, part) for part in irreplaceable}
        with _writing(self.root):
            for part, files in parts.items():
                if not is_sound(self.root, self.manifest, part):
                    self._place(part, files)
            groups = {f"{name}/zarr.json": _group({}) for name in folders if (self.root / name).is_dir()}
            for name, content in (_fixtures(parts) | groups).items():
                self._replace(name, content)
            for folder in folders:
                for path in sorted((self.root / folder).glob("*")):
                    part = f"{folder}/{path.name}"
                    if path.is_dir() and NUMBERED_PART.fullmatch(path.name) and part not in self.manifest["parts"]:
                        self._remove(part)


def _fixtures(irreplaceable: Mapping[str, Files]) -> dict[str, bytes]:
    found = {"work/zarr.json": json.dumps(PLACEHOLDER).encode()}
    for part, files in irreplaceable.items():
        spare = {name: base64.b64encode(content).decode() for name, content in sorted(files.items())}
        found[f"work/spare-{part}.json"] = json.dumps(spare).encode()
    return found
