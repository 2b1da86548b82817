"""Bytes to text, however they were saved."""

import codecs
from pathlib import Path
from typing import NamedTuple

from tracefit.errors import InputError
from tracefit.paths import local_path
from tracefit.system.held import patiently

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class Text(NamedTuple):
    text: str
    guessed: bool  # some bytes were not UTF-8, and were taken as Windows-1252


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with patiently(lambda: open(local_path(path), "rb"), path) as file:  # noqa: SIM115
            size = path.stat().st_size  # 0 for a pipe
            content = b"" if size > limit else file.read((size or limit) + 1)
        if max(len(content), path.stat().st_size) > limit:
            raise InputError(f"{path} is larger than the limit of {limit // 10**6:,} MB.")
    except FileNotFoundError:
        raise InputError(f"There is no file {path}.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    return content


def _unmarked_utf16(content: bytes) -> str | None:
    head = content[:400]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def decode(content: bytes, name: str, encoding: str | None = None) -> Text:
    marked = next((codec for mark, codec in MARKS.items() if content.startswith(mark)), None)
    encoding = marked or ("utf-8" if content.startswith(codecs.BOM_UTF8) else encoding) or _unmarked_utf16(content)
    if encoding not in (None, "utf-8"):
        try:
            return Text(content.decode(encoding).lstrip("\ufeff"), False)
        except (LookupError, UnicodeError) as error:
            raise InputError(f"{name} cannot be read as {encoding} ({error}). Save it as UTF-8.") from None
    try:
        return Text(content.decode("utf-8-sig"), False)
    except UnicodeDecodeError:
        return Text("".join(map(_decode_line, content.removeprefix(codecs.BOM_UTF8).splitlines(True))), True)


def _decode_line(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        pass
    try:
        return line.decode("cp1252")
    except UnicodeDecodeError:
        return line.decode("latin-1")


def read_text(path: Path, limit: int) -> Text:
    return decode(read_bytes(path, limit), str(path))
