"""The columns that say where cases are: a place, shared households and venues, and coordinates."""

import re
from collections.abc import Sequence

from tracefit.config import schema
from tracefit.sim.columns import IN_FILES, YES_AND_NO

from ..cells import UNKNOWN_LABELS, key_of
from ..places import name_key, tells_people_apart
from .answers import Answers, rather_than
from .columns import Column
from .names import worth

SHARED = re.compile(
    r"\b(?:household|hh|house|family|menage|foyer|hogar|haushalt|compound|address|adresse|cluster|venue|event|"
    r"class(?:room)?|school|workplace|employer|facility|hospital|room|dorm(?:itory)?|church|ship)\b|世帯|家庭"
)
#: Words that make a column a fact about a place or a household, and not its name; or someone else's place.
ABOUT = re.compile(
    r"\b(?:size|count|total|n|pop\w*|members?|contacts?|type|kind|status|rate|risk|days?|date|lat\w*|lon\w*|x|y|"
    r"birth|death|burial|travel\w*|origin|source|infector|age|income|head|phone|notes?|comments?)\b"
)
#: Cells that describe a setting or a case, and name no place.
KINDS = re.compile("^(?:confirmed|probable|suspect|home$|household$|community$|urban$|rural$|imported$|local$)")
AXES = (
    (r"\b(?:lon|lng|long|longitude?)$|^longitude?\b", r"\b(?:lat|latitude?)$|^latitude?\b"),
    (r"^(?:\w+ )?(?:x|easting)(?: \w+)?$", r"^(?:\w+ )?(?:y|northing)(?: \w+)?$"),
)
#: Of several columns of places, `init` takes the finest that has at least this many cases a place.
CASES_A_PLACE = 10


def _values(column: Column) -> int:
    return len(set(map(name_key, column.counts)))


def _names_something(column: Column) -> bool:
    """Whether its cells can be names that some cases share."""
    words = set(map(key_of, column.counts)) - UNKNOWN_LABELS
    is_flag = words <= YES_AND_NO | {"2"} and not words <= {"1", "2"}
    if is_flag or ABOUT.search(column.words) or column.written_dates >= 0.5 or column.is_fractional:
        return False
    return 1 < _values(column) < column.counts.total() and column.share(lambda cell: KINDS.match(key_of(cell))) < 0.3


def _place_among(columns: Sequence[Column], answers: Answers) -> None:
    def fitness(column: Column) -> tuple[bool, bool, bool, int]:
        is_wide = column.counts.total() >= CASES_A_PLACE * _values(column)
        return (
            worth(column.name, "place") > 1,
            column.filled > 0.7,
            is_wide,
            _values(column) * (1 if is_wide else -1),
        )

    found = [c for c in columns if c.filled > 0.3 and not (SHARED.search(c.words) and worth(c.name, "place") <= 1)]
    found = sorted(found, key=lambda column: (fitness(column), column.numbers < 0.5), reverse=True)
    for column in (column for column in found if tells_people_apart(column.cells)):
        answers.remarks.append(f"{column.name!r} is not taken as the place: nearly every case has its own")
    if found := [column for column in found if not tells_people_apart(column.cells)]:
        others = rather_than([column.name for column in found[1:]])
        answers.settle("place", found[0].name, f"{_values(found[0]):,} places{others}")


def guess_whereabouts(columns: Sequence[Column], answers: Answers) -> None:
    """Among the columns that have no other use."""
    keys = ("id", "detected", "links", "classification", "deleted", "source_key", "target_key", *IN_FILES)
    used = {key_of(name) for key in keys for name in schema.listed(answers.data.get(key))}
    used |= {key_of(name) for name in (*answers.data.get("keep", ()), *answers.data.get("omit", ()))}
    free = [column for column in columns if key_of(column.name) not in used and column.counts]
    named = [c for c in free if (worth(c.name, "place") or SHARED.search(c.words)) and _names_something(c)]
    if "place" not in answers.given:
        _place_among([column for column in named if worth(column.name, "place")], answers)
    if shared := [column.name for column in named if column.name != answers.data.get("place")]:
        answers.settle("shared", shared, "cases who share one may have infected each other; no run stores it")
    for patterns in AXES:
        axes = [next((c.name for c in free if re.search(one, c.words) and c.numbers > 0.8), "") for one in patterns]
        if all(axes) and "coordinates" not in answers.data:
            answers.settle("coordinates", axes, "for `infectors`; no run stores them")
