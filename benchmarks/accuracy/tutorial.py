"""The truth behind the tutorial's synthetic outbreak.

    python -m benchmarks.accuracy.tutorial [--write]

The outbreak is traced.py's. With --write, it also makes the two workbooks that ship with the package.
"""

import argparse
import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
from openpyxl.styles import Font

from benchmarks import ROOT
from benchmarks.support import traced

#: Each workbook has the cases that were reported before this day.
ENDS = {"thursday": 39, "friday": 40}
SETTING = traced.Setting(1, 60, np.where(np.arange(260) < 21, 2.4, 1.6), 5.5, 3, 6, 3, 1.0, 0.7, 0.5, 0.8, 6)
HEADER = ("Case ID", "Date reported", "Date of onset", "Age", "Classification", "How found", "Notes")


def _date(time: float) -> datetime.date:
    return (traced.START + pd.Timedelta(days=int(time))).date()


def _rows(cases: pd.DataFrame) -> tuple[list[list[object]], list[list[object]]]:
    """A row is the same in each day's workbook, for its random numbers are keyed by its place."""
    ids, rows, links = {person: f"C{place:03}" for place, person in enumerate(cases.index, 1)}, [], []
    for place, case in enumerate(cases.itertuples(), 1):
        rng, reported = np.random.default_rng(place), _date(case.reported)
        typed = reported.strftime("%d %b %Y") if place % 9 == 2 else reported
        onset = _date(case.onset) if rng.random() < 0.8 else "unknown"
        found = "Contact tracing" if case.traced else "Self-referred"
        rows.append([ids[case.Index], typed, onset, int(rng.integers(5, 85)), "Confirmed", found, None])
        if case.infector in ids and rng.random() < 0.75:
            links.append([ids[case.infector], ids[case.Index]])
        if place % 25 == 3:
            rows.append([f"S{place:03}", reported, "unknown", 40, "Discarded", "Self-referred", "second test negative"])
    rows.insert(41, rows[40])
    rows[60][2] = rows[60][1].replace(year=2020)
    return rows, [*links[:20], [links[20][0], "C999"], *links[20:]]


def write(path: Path, cases: pd.DataFrame) -> None:
    rows, links = _rows(cases)
    book = openpyxl.Workbook()
    book.active.title = "Line list"
    for row in (["COVID-19 line list. Synthetic data, for the tracefit tutorial."], [], HEADER, *rows):
        book.active.append(row)
    for row in (("Source case", "Infected case"), *links):
        (book["Links"] if "Links" in book else book.create_sheet("Links")).append(row)
    for sheet, header in zip(book, (3, 1)):
        for cell in sheet[header]:
            cell.font, sheet.column_dimensions[cell.column_letter].width = Font(bold=True), 18
    book.save(path)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true")
    options, people = parser.parse_args(), traced.Outbreak(SETTING, tracing=True).table().sort_values("reported")
    for name, end in ENDS.items():
        cases, then = people[people.reported < end], people[people.infected < end]
        if options.write:
            write(ROOT / f"tracefit/commands/{name}.xlsx", cases)
        print(
            f"{name}, {_date(end - 1)}: {len(cases)} cases, {len(then) - len(cases)} undetected, "
            f"{people.reported.between(end, end + 7).sum()} cases in the next week; "
            f"the last week's infections caused {then[then.infected > end - 7].caused.mean():.2f} each"
        )
