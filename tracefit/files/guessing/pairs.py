"""A file with a row for each infector and infectee, and columns about both."""

import re
from collections.abc import Sequence

from .columns import Column
from .names import SOURCE, TARGET, worth


def twins_in(columns: Sequence[Column]) -> dict[Column, Column]:
    """The infector's column for each of the infectee's, as `infector_date` for `infectee_date` or for `date`."""

    def rest(column: Column, side: str) -> str:
        return " ".join(re.sub(rf"{side}|\b(?:case|of|s)\b", " ", column.words).split()) or "id"

    sources = {rest(column, SOURCE): column for column in columns if re.search(SOURCE, column.words)}
    others = sorted((c for c in columns if c not in sources.values()), key=lambda c: bool(re.search(TARGET, c.words)))
    targets = {rest(column, TARGET): column for column in others}
    return {targets[key]: column for key, column in sources.items() if key in targets}


def paired_ids(twins: dict[Column, Column]) -> Column | None:
    """The infectee's id, if both people also have dates."""

    def is_time(column: Column) -> bool:
        return column.dates >= 0.5 or bool(re.search(r"\b(day|date|onset|time)\b", column.words) and column.numbers)

    ids = [column for column in twins if not is_time(column) and not column.is_amount]
    if not ids or not any(map(is_time, twins.values())):
        return None
    return max(ids, key=lambda column: worth(column.name, "id") + 2 * len(column.counts) / max(len(column.cells), 1))
