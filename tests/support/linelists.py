"""Writes tables in every format that is read, with libraries other than those that read them where there is one."""

import bz2
import datetime
import gzip
import lzma
import tomllib
import zipfile

import pandas as pd
import pyreadstat
import rdata
import xlwt

import tracefit


def _csv(path, tables):
    next(iter(tables.values())).to_csv(path, index=False)


def _packed(module):
    return lambda path, tables: path.write_bytes(
        module.compress(next(iter(tables.values())).to_csv(index=False).encode())
    )


def _zip(path, tables):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("__MACOSX/._data", b"\0\5\x16\7")
        archive.writestr("licence.pdf", b"%PDF-1.4")
        for title, table in tables.items():
            archive.writestr(f"data/{title}.csv", table.to_csv(index=False))


def _book(path, tables):
    with pd.ExcelWriter(path, engine="odf" if path.suffix == ".ods" else "openpyxl") as book:
        for title, table in tables.items():
            table.to_excel(book, sheet_name=title, index=False)


def _xls(path, tables):
    book, as_date = xlwt.Workbook(), xlwt.easyxf(num_format_str="yyyy-mm-dd")
    for title, table in tables.items():
        sheet = book.add_sheet(title)
        for row, cells in enumerate([list(table), *table.astype(object).to_numpy().tolist()]):
            for column, cell in enumerate(cells):
                if not pd.isna(cell):
                    sheet.write(row, column, cell, *[as_date] * isinstance(cell, datetime.date))
    book.save(path)


def _typed(table):
    """Statistics packages have no mixed columns, and no blank but "" for text."""
    plain = [name for name in table if table[name].dtype.kind in "ifM"]
    return table.assign(
        **{name: table[name].fillna("").astype(str).astype(object) for name in table if name not in plain}
    )


def _for_r(tables):
    """rdata writes no dates. The files in tests/tracefit/files/r, which R saved, have them."""
    dated = {title: table.select_dtypes("datetime") for title, table in tables.items()}
    return {
        title: _typed(table.assign(**{name: dated[title][name].dt.strftime("%Y-%m-%d") for name in dated[title]}))
        for title, table in tables.items()
    }


def _only(tables):
    return _typed(next(iter(tables.values())))


WRITERS = {
    "csv": _csv,
    "csv.gz": _packed(gzip),
    "csv.bz2": _packed(bz2),
    "csv.xz": _packed(lzma),
    "dta": lambda path, tables: _only(tables).to_stata(path, write_index=False, version=118),
    "sav": lambda path, tables: pyreadstat.write_sav(_only(tables), path),
    "zsav": lambda path, tables: pyreadstat.write_sav(_only(tables), path, compress=True),
    "parquet": lambda path, tables: _only(tables).to_parquet(path),
    "zip": _zip,
    "xlsx": _book,
    "ods": _book,
    "xls": _xls,
    "rds": lambda path, tables: rdata.write_rds(path, _for_r(tables)),
    "RData": lambda path, tables: rdata.write_rda(path, _for_r(tables)),
}
HOLD_SEVERAL = ("zip", "xlsx", "ods", "xls", "rds", "RData")


def save(path, kind, **tables):
    path = path.with_name(f"{path.name}.{kind}")
    WRITERS[kind](path, tables)
    return path


def facts(check):
    return check.network.detected.tolist(), check.network.labels.tolist(), check.network.links.tolist()


def started(folder, cases, contacts=None, **overrides):
    """What `init` writes for these CSV texts or files, what it says, and what is then read."""
    paths = []
    for name, given in (("cases.csv", cases), ("contacts.csv", contacts)):
        if isinstance(given, str):
            (folder / name).write_bytes(given.encode())
        paths.append(folder / name if isinstance(given, str) else given)
    (folder / "fit.toml").unlink(missing_ok=True)
    found = tracefit.init(*paths, out=folder / "fit.toml", overrides={f"data.{k}": v for k, v in overrides.items()})
    return tomllib.loads(found.path.read_text(encoding="utf-8")), "\n".join(found.guesses), tracefit.check(found.path)
