"""Which column is which, in files that nobody has described yet."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from tracefit.config import limits
from tracefit.errors import InputError

from .cells import UNKNOWN_LABELS, USUAL_WORDS, Ids, id_of, key_of
from .dates import Ambiguous, read_times
from .formats.opening import open_source
from .tables import Header, best_headers, read_columns

#: Asks a question, with the likely answers. It returns None if there is nobody to ask.
Ask = Callable[[str, Sequence[str]], str | None]

#: The usual names, as `key_of` writes them, the likeliest first.
CASE_NAMES = {
    "id": "id caseid case caseno casenumber patientid personid patient recordid uid visualid name",
    "detected": "detected detectiondate datedetected dateofdetection dateofreporting dtreport reportdate datereport "
    "datereported reportingdate dateofreport reported dateconfirmation confirmeddate confirmationdate dateconfirmed "
    "dateofconfirmation confirmed notificationdate dateofnotification datenotified diagnosisdate dateofdiagnosis "
    "datediagnosis datediagnosed dtdiag testdate date day time",
    "onset": "onset onsetdate dateofonset dateonset dtonset symptomonset symptomonsetdate dateofsymptomonset "
    "dateonsetsymptoms symptomsonset illnessonset onsetofsymptoms",
    "imported": "imported isimported importedcase import",
    "sex": "sex gender",
    "orientation": "orientation sexualorientation",
    "mode": "mode detectionmode modeofdetection wascontact wayofdiscover traced howdetected detectedby "
    "detectionmethod detectiontype",
    "links": "links relatedcases linkedcases linkedto linkedids contacts contactids infector infectorid infectedby "
    "sourcecase",
}
CONTACT_NAMES = {
    "source": "source from sourcepersonid sourceid fromid infector infectorid sourcecase indexcase caseid id1 case",
    "target": "target to targetpersonid targetid toid infectee infecteeid contactid id2 contact",
}
MEANINGS = {
    "id": "each case's id",
    "detected": "the date on which each case was detected",
    "source": "the id at one end of each contact",
    "target": "the id at its other end",
}


class Guesses:
    """Fills in a [data] table. Keys that are already there are left alone."""

    def __init__(self, given: Mapping[str, Any], ask: Ask) -> None:
        self.data, self._ask = dict(given), ask
        self.remarks: list[str] = []

    def _settle(self, key: str, value: Any, why: str = "") -> None:
        self.data[key] = value
        self.remarks.append(f"{key} = {value!r}{why and f' ({why})'}")

    def _header(self, role: str, sheet_key: str, names: dict[str, str]) -> tuple[Header, bool]:
        """The header, and whether the source is a graph."""
        source = open_source(self.data[role], role, self.data.get(sheet_key), self.data.get("encoding"))
        usual = [{key_of(self.data[key])} if self.data.get(key) else set(text.split()) for key, text in names.items()]
        sheets = [source.edges] if source.edges and role == "contacts" else source.sheets
        header = best_headers(sheets, lambda keys: sum(not words.isdisjoint(keys) for words in usual))[0]
        if len(sheets) > 1 and header.sheet.title is not None:
            self._settle(sheet_key, header.sheet.title)
        return header, source.edges is not None

    def _onset_columns(self, columns: dict[str, str]) -> list[str]:
        usual = [key_of(self.data["onset"])] if self.data.get("onset") else CASE_NAMES["onset"].split()
        return [columns[name] for name in usual if name in columns]

    def _check_onsets(self, cases: dict[str, list[str]]) -> None:
        """A guessed column that does not hold dates is left out, and need not stop the rest."""
        try:
            read_times(cases["detected"] + cases["onset"], lambda record: "one cell", self.data.get("date_format"))
        except InputError as error:
            self.remarks.append(f"{self.data['onset']!r} is not used for onsets, because of {error}")
            self.data["onset"] = ""

    def _name_columns(self, header: Header, names: dict[str, str]) -> dict[str, list[str]]:
        """Settles each key's column, and returns the columns' cells."""
        columns = dict(zip(header.keys[::-1], header.names[::-1]))
        for key, usual in names.items():
            found = [columns[name] for name in usual.split() if name in columns]
            if key == "detected" and key not in self.data and not found and (onsets := self._onset_columns(columns)):
                self._settle(key, onsets[0], "the file has only dates of onset")
            elif key not in self.data and found:
                self._settle(key, found[0], f"rather than {', '.join(map(repr, found[1:]))}" * (len(found) > 1))
            elif key not in self.data and key in MEANINGS:
                if key in CASE_NAMES and columns.keys() == CONTACT_NAMES.keys():
                    raise InputError(
                        f"{header.sheet.name} looks like contacts. Give the cases first, then the contacts."
                    )
                choices = [name for name in header.names if name]
                question = f"Which column of {header.sheet.name} holds {MEANINGS[key]}?"
                self.data[key] = self._ask(question, choices)
                if self.data[key] is None:
                    raise InputError(
                        f"{question} Say so with --set data.{key}=NAME. It has: {', '.join(choices[:40])}."
                    )
        used = {key: key_of(self.data[key]) for key in names if self.data.get(key)}
        positions = {key: header.keys.index(name) for key, name in used.items() if name in columns}
        return read_columns(header, positions, limits.LINKS).columns

    def _date_format(self, cells: list[str], name: str) -> None:
        try:
            read_times(cells, lambda record: name)
        except Ambiguous as error:
            example = next(filter(None, cells))
            self.data["date_format"] = self._ask(f"How are dates such as {example} written?", error.formats)
            if self.data["date_format"] is None:
                raise InputError(f"{error} For init, pass it as --set data.date_format=FORMAT.") from None
        except InputError:
            pass  # reading the line list will say so, with the row

    def _traced(self, cells: list[str]) -> None:
        words = [word for word in dict.fromkeys(cells) if word and key_of(word) not in UNKNOWN_LABELS]
        spontaneous, traced = (usual.split() for usual in USUAL_WORDS["mode"])
        if all(key_of(word) in spontaneous + traced for word in words):
            return
        likely = [
            word for word in words if re.search(r"\btrac|^contact", word.lower()) and not re.match("no", word.lower())
        ]
        if not likely and (answer := self._ask(f"Which value of {self.data['mode']!r} means found by tracing?", words)):
            likely = [answer]
        if likely:
            self._settle("traced", likely, "every other value counts as spontaneous")
        else:
            self.remarks.append(f"{self.data['mode']!r} is not used: list the values that mean traced as data.traced")
            self.data["mode"] = ""

    def _prefix(self, ids: list[str], cells: list[str]) -> None:
        """Contacts may mark cases with letters in front of their ids."""
        plain = Ids(ids)
        parts = [re.fullmatch(r"(\D+)(\d.*)", cell) for cell in set(cells) if plain.find(cell) < 0]
        prefixes = Counter(part[1] for part in parts if part and plain.find(part[2]) >= 0)
        if prefixes and len(prefixes) == 1:
            self._settle("contact_id_prefix", next(iter(prefixes)), "ids without it are not cases")
        elif prefixes:
            question = "Ids in the contacts start with letters. Which mark a case?"
            if answer := self._ask(question, [prefix for prefix, _ in prefixes.most_common(10)]):
                self._settle("contact_id_prefix", answer)

    def complete(self) -> None:
        header, is_graph = self._header("cases", "sheet", CASE_NAMES)
        separate = self.data.get("contacts") is not None
        names = {key: usual for key, usual in CASE_NAMES.items() if key != "links" or not (separate or is_graph)}
        guessed_onset, cases = "onset" not in self.data, self._name_columns(header, names)
        if "date_format" not in self.data and any(cases.get("detected", [])):
            self._date_format(cases["detected"], header.sheet.name)
        if guessed_onset and {"onset", "detected"} <= cases.keys():
            self._check_onsets(cases)
        if "mode" in cases and "traced" not in self.data:
            self._traced(cases["mode"])
        if separate:
            contacts = self._name_columns(self._header("contacts", "contacts_sheet", CONTACT_NAMES)[0], CONTACT_NAMES)
            if "contact_id_prefix" not in self.data:
                ids = [id_of(cell) for cell in cases.get("id", [])]
                self._prefix(ids, [cell for column in contacts.values() for cell in column])
