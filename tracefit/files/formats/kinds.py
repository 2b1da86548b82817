"""What a file is, from its contents. Its name may mislead."""

import io
import re
import zipfile

#: How each kind begins.
MARKS = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh\d1AY&SY",
    "xz": rb"\xfd7zXZ\0",
    "a zip archive": rb"PK(\x03\x04|\x05\x06)",
    "an xls workbook": rb"\xd0\xcf\x11\xe0",
    "an R file": rb"(RD[XAB][23]\r?\n)|X\n\0\0\0[\x02\x03]|B\n[\x02\x03]\0\0\0|A\r?\n[23]\r?\n\d+\r?\n",
    "a Stata file": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\0",
    "an SPSS file": rb"\$FL[23]",
    "Parquet": rb"PAR1",
    "GraphML": rb".*<graphml",
    "a PDF document": rb"%PDF-",
    "an RTF document": rb"\{\\rtf",
    "an image": rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*",
    "an SQLite database": rb"SQLite format 3",
    "an Access database": rb".{4}Standard (Jet|ACE) DB",
    "a SAS file": rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB",
    "a Feather file": rb"ARROW1|FEA1",
    "an HDF5 or NetCDF file": rb"\x89HDF|CDF[\x01\x02]",
    "a MATLAB file": rb"MATLAB \d\.\d MAT",
    "a Python pickle, which could run code": rb"\x80[\x02-\x05]",
    "a 7-Zip archive": rb"7z\xbc\xaf",
    "a RAR archive": rb"Rar!\x1a",
    "a Zstandard archive": rb"\x28\xb5\x2f\xfd",
    "a tar archive": rb".{257}ustar[\0 ]",
    "a Git LFS pointer, not the data": rb"version https://git-lfs",
    "a web page": rb"(?i:(\xef\xbb\xbf)?\s*<(!doctype html|html|table))",
    "an XML document": rb"(\xef\xbb\xbf)?\s*<\?xml",
    "JSON": rb"(\xef\xbb\xbf)?(\s*(```|//)[^\n]*\n)*\s*(\[\s*)?\{\s*\"[^\"]*\"\s*:",
}
#: Zip archives that are documents, by a member's name.
MEMBERS = {
    "xl/workbook.xml": "an xlsx workbook",
    "xl/workbook.bin": "an xlsb workbook",
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint presentation",
    "Index/Document.iwa": "an Apple Numbers or Pages document",
    "[Content_Types].xml": "an xlsx workbook",
}
#: The same for Microsoft's older container, which names its members in UTF-16.
STREAMS = {"EncryptedPackage": "a password-protected workbook", "WordDocument": "a Word document"}


def _kind_of_zip(content: bytes) -> str:
    archive = zipfile.ZipFile(io.BytesIO(content))
    members = set(archive.namelist())
    if {"mimetype", "content.xml"} <= members:
        with archive.open("mimetype") as file:
            return "an OpenDocument spreadsheet" if b"spreadsheet" in file.read(100) else "an OpenDocument text"
    return next((kind for member, kind in MEMBERS.items() if member in members), "a zip archive")


def kind_of(name: str, content: bytes) -> str:
    head = content[:2000]
    kind = next((kind for kind, mark in MARKS.items() if re.match(mark, head, re.DOTALL)), "text")
    if kind == "a zip archive":
        try:
            return _kind_of_zip(content)
        except Exception:  # it is damaged, which its reader will say
            return "an xlsx workbook" if not name.lower().endswith((".zip", ".ods")) else kind
    if kind == "an xls workbook":
        return next((other for stream, other in STREAMS.items() if stream.encode("utf-16-le") in content), kind)
    return "GraphML" if kind in ("text", "an XML document") and name.lower().endswith(".graphml") else kind
