"""The columns that a tracing team keeps beside dates and links: the cases' outcomes, and its list of contacts."""

import re
from collections.abc import Iterator, Sequence

from tracefit.config import schema
from tracefit.sim.columns import COLUMNS

from ..cells import UNKNOWN_LABELS, Ids, id_of, key_of
from ..contact_list import ROLES, status_of
from .answers import Answers, rather_than
from .columns import Column, Profile
from .names import BIRTH, worth

#: What each role holds, for messages.
MEANINGS = {
    "severe": "how severe each case was",
    "died": "who died",
    "outcome_date": "the dates of outcomes",
    "isolated": "the dates of isolation",
    "contact_list.setting": "where each contact was exposed",
    "contact_list.exposed": "the dates of exposure",
    "contact_list.listed": "the dates on which contacts were listed",
    "contact_list.status": "the status of follow-up",
}
OF_CASES = tuple(role for role in MEANINGS if role in COLUMNS)
#: A table of links is a list of contacts if more than the first share of them lead from a case to someone who is not
#: one, or more than the second if it has a column about the contacts.
WELL, WELL_IF_DESCRIBED = 0.5, 0.2
FEWEST_WELL = 5


def _holds_dates(column: Column, dated: bool) -> bool:
    if dated:
        return column.dates >= 0.5
    return column.numbers > 0.9 and len(column.counts) > 2 and not column.is_amount


def _fits(column: Column, role: str, dated: bool) -> bool:
    """Whether its cells are of the right kind."""
    if role.endswith("setting"):
        return column.dates < 0.5 and not column.is_amount and len(column.counts) <= max(column.counts.total() / 4, 6)
    if role.endswith("status"):
        return column.dates < 0.5 and column.share(lambda cell: status_of(cell) is not None) >= 0.5
    if role not in COLUMNS or COLUMNS[role].kind == "date":
        return _holds_dates(column, dated)
    known = set(" ".join(COLUMNS[role].spellings).split()) | UNKNOWN_LABELS
    if column.share(lambda cell: key_of(cell) in known) >= 0.8:
        return True
    return column.written_dates >= 0.5 and column.filled < 0.9 and not re.search("outcome", column.words)


def candidates(columns: Sequence[Column], role: str, dated: bool) -> list[Column]:
    """The columns that could have one of the `MEANINGS`, the likeliest first. Words beat dates that only mark."""
    telling = set(COLUMNS[role].telling.split()) if role in COLUMNS else set()
    telling |= {"household", "householdcontact"} if role.endswith("setting") else set()

    def likeness(column: Column) -> float:
        has_word = len(column.counts) < 20 and not telling.isdisjoint(map(key_of, column.counts))
        return max(worth(column.name, role), 1.1 * has_word)

    found = (c for c in columns if c.counts and likeness(c) and not BIRTH.search(c.words) and _fits(c, role, dated))
    return sorted(found, key=lambda column: (column.written_dates >= 0.5, -likeness(column)))


def _why(column: Column, others: Sequence[Column]) -> str:
    has_words = len(column.counts) < 20 and column.dates < 0.5
    cells = ", ".join(map(repr, list(column.counts)[:3])) if has_words else f"{column.counts.total():,} dates"
    return f"it has {cells}{rather_than([other.name for other in others])}"


def guess_outcomes(columns: Sequence[Column], dated: bool, answers: Answers) -> None:
    """If no column says who was severely ill, death stands in."""
    free = [column for column in columns if column.name not in (answers.data.get(key) for key in ("id", "onset"))]
    for role in OF_CASES:
        found = candidates([c for c in free if role == "isolated" or c.name != answers.data["detected"]], role, dated)
        if found and (role != "outcome_date" or answers.data.get("died")):
            answers.settle(role, found[0].name, _why(found[0], found[1:]))
    if "severe" not in answers.data and answers.data.get("died"):
        answers.settle("severe", answers.data["died"], "no other column says who was severely ill")


def _own_table(well: set[str], tables: Sequence[Profile]) -> tuple[Profile, Column] | None:
    """The table with a row for each of these contacts, and its column of their ids."""
    for table in tables:
        for column in (c for c in table.columns if len(c.counts) > 0.9 * c.counts.total() and c.dates < 0.5):
            finder = Ids(list(map(id_of, column.cells)))
            if sum(map(finder.has, well)) > len(well) / 2 and not column.is_amount and worth(column.name, "id"):
                return table, column
    return None


def _about_contacts(columns: Sequence[Column], dated: bool) -> Iterator[tuple[str, Column, str]]:
    free = list(columns)
    for role in ROLES:
        if found := candidates(free, f"contact_list.{role}", dated):
            yield role, found[0], _why(found[0], [other for other in found if other.name != found[0].name])
            free = [column for column in free if column.name != found[0].name]


def guess_contact_list(
    links: Profile, others: Sequence[Profile], cases: Profile, dated: bool, answers: Answers
) -> None:
    """If the table of `links` lists contacts who are not cases. One of the `others` may have a row for each."""
    data, ends = answers.data, []
    for end in ("source", "target"):
        column, key = links.named(schema.listed(data.get(end))[0]), cases.named(data.get(f"{end}_key") or data["id"])
        if column is None or key is None or len(schema.listed(data[end])) > 1:
            return
        finder = Ids(list(map(id_of, key.cells)), data.get("contact_id_prefix", ""))
        ends.append((column, column.share(finder.has)))
    (source, of_cases), (target, to_cases) = ends
    well = {cell for cell in target.counts if not finder.has(cell)}
    own = _own_table(well, others) if well else None
    columns = [c for c in (*links.columns, *(own[0].columns if own else ())) if c not in (source, target)]
    about, given = list(_about_contacts(columns, dated)), data.get("contact_list")
    is_list = of_cases > 0.8 and len(well) >= FEWEST_WELL and 1 - to_cases > (WELL_IF_DESCRIBED if about else WELL)
    if given is None and not (is_list and target.share(lambda cell: bool(re.search(r"[,;|]", cell))) < 0.5):
        return
    found = {role: column.name for role, column, _ in about}
    if own and any(column not in links.columns for _, column, _ in about):
        found |= {"id": own[1].name} | ({"sheet": title} if (title := own[0].sheet.title) else {})
    data["contact_list"] = found | (given or {})
    answers.remarks.append(f"the links are a list of contacts: {len(well):,} of those listed are not cases")
    answers.remarks += [
        f"contact_list.{role} = {column.name!r} ({why})" for role, column, why in about if role not in (given or {})
    ]
