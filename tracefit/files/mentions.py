"""The ids in a cell of free text, such as `3, 4`, `wife of case 12` or `1、2`.

An id with letters and digits is taken wherever it stands. A bare number is taken only if it stands alone in a list, or
something marks it as a case. So nothing comes of `ward 4 on 2/3`, and the cell is reported as doubtful.
"""

import html
import re
from typing import NamedTuple

from .cells import Ids, text_of


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


MARKS = _words(
    "case cases patient patients pt id ids index infector cas caso casos paciente fall fallnr пациент случай حالة "
    "الحالة"
)
#: Before or after a number, in scripts that have no spaces.
MARK_BEFORE = re.compile("(?:病例|个案|個案|案例|案|患者|症例|事例|確診者|确诊者|확진자|환자)$")
MARK_AFTER = re.compile("例目|번 ?(?:확진|환자)|号(?:病例|患者)|號(?:病例|患者)|[的之の]|번$")
#: These leave the meaning of the next number to the word before them.
SIGNS = _words("# № no nr n° no° nº number num : = . * _ ` -")
JOINS = _words("and & + et y e und en и و 和 及 与 與 と 및 , ; | / \n")
PEOPLE = _words(
    "wife husband spouse partner son daughter child mother father parent brother sister sibling grandson granddaughter "
    "grandmother grandfather aunt uncle cousin niece nephew relative family friend colleague coworker classmate "
    "roommate "
    "neighbour neighbor carer contact contacts infected linked related exposed link same"
)
PREPOSITIONS = _words("of by with to from")
PLACES = _words("ward room bed floor bus flight seat table class cluster house household block unit hospital zone row")
HEDGES = re.compile(
    r"\?|\b(?:not|or|never|unlikely|possibl[ey]|maybe|perhaps|either|denie[sd]|"
    r"no (?:known )?(?:contact|link))\b|或|可能",
    re.IGNORECASE,
)
MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?\b\.?"
DATE = re.compile(
    rf"\b(?:\d{{4}}([-/.])\d\d?\1\d\d?|\d\d?([-/.])\d\d?\2(?:\d\d){{1,2}}|\d\d?:\d\d)\b"
    rf"|\b\d\d?(?:st|nd|rd|th)?[ -]?{MONTH}(?:,? \d{{4}})?|\b{MONTH} \d\d?\b(?:,? \d{{4}})?"
    r"|\d+ ?[年月日년월일歳岁歲]",
    re.IGNORECASE,
)
SEPARATORS = str.maketrans(dict.fromkeys("、،・·፣", ",") | dict.fromkeys("؛。।\r", ";") | {"’": "'"})
TOKEN = re.compile(r"[A-Za-z0-9]+(?:[-_–~][A-Za-z0-9]+|[./:]\d+)*|'s\b|[^\W\dA-Za-z_]+|\n|\S")
PACKAGING = " \t\"'[](){}<>«»“”「」【】*`"


class Mentioned(NamedTuple):
    ids: list[str]  # surely meant as ids, though perhaps no case's
    doubtful: bool = False  # something else in it might be one


def _as_plain_list(cell: str, ids: Ids) -> list[str] | None:
    """Ids with spaces or punctuation of their own are found only this way."""
    found: list[str] = []
    for part in filter(None, (text_of(part.strip(PACKAGING)) for part in re.split(r"[,;|\n]", cell))):
        words = [part] if ids.has(part) else re.split(r"(?i)\s+and\s+|\s*&\s*", part)
        if not all(map(ids.has, words)) and not DATE.search(part):
            words = [word for word in re.split(r"[\s/&]+", part) if word.lower() != "and"]
        for word in words:
            is_lone = len(words) == 1 and re.fullmatch(
                r"(?!(?i:case|patient)\d)[A-Za-z]*[-_]?\d+(\.0+)?|[\d.]+[eE]\+?\d+", word
            )
            if not ids.has(word) and not is_lone and not (word.isdigit() and "/" not in part):
                return None
        found += words
    return found


def _before(tokens: list[str], at: int) -> list[str]:
    """The two words before a token, the nearer first."""
    return [*[token for token in map(str.lower, reversed(tokens[max(at - 6, 0) : at])) if token not in SIGNS], "", ""]


def _is_meant(tokens: list[str], at: int, in_list: bool) -> bool:
    """Whether a number is meant as a case's. `in_list` says whether a list that it continues would be of cases."""
    (near, far, *_), after = _before(tokens, at), tokens[at + 1].lower() if at + 1 < len(tokens) else ""
    if near in MARKS or MARK_BEFORE.search(near) or (near in ("(", "[") and far in MARKS):
        return True
    is_signed = at > 0 and tokens[at - 1] in ("#", "№")
    opens = near == "" or (near in JOINS and in_list) or (near in PREPOSITIONS and (far in PEOPLE or far == ""))
    if is_signed or after == "'s" or MARK_AFTER.match(after):
        return opens or near in PREPOSITIONS or near in PEOPLE or near in ("(", "[") or after.startswith("例目")
    return opens and (after in JOINS or after in PEOPLE or after in ("", ".", "(", "[", ")", "]", "-", ":", "*", "`"))


def mentioned_in(cell: str, ids: Ids) -> Mentioned:
    cell = cell if cell.isascii() and "\r" not in cell else cell.translate(SEPARATORS)
    if (plain := _as_plain_list(cell, ids)) is not None:
        return Mentioned(plain)
    text = html.unescape(re.sub(r"</?[a-z]+>", " ", cell)).strip(PACKAGING.replace("(", "").replace(")", ""))
    text, doubtful = re.sub(r"^c?\(([^()]*)\)$", r"\1", text), False  # R writes a list as c(3, 4)
    found: list[str] = []
    for clause in re.split(r"[;|\n]", text):
        hedged, in_list = bool(HEDGES.search(clause)), True
        undated = DATE.sub(lambda date: date[0] if ids.has(date[0]) else " date ", clause)
        tokens = TOKEN.findall(
            re.sub(r"(?i)\b(case|patient|pt|no|nr)(?=\.?\d)", lambda mark: _spaced(mark, ids), undated)
        )
        for at, token in enumerate(tokens):
            listed = token.split("/") if re.fullmatch(r"\d+(/\d+)+", token) else [token]
            if listed[0].isdigit():
                meant = in_list = _is_meant(tokens, at, in_list)
            elif ids.has(token) and (re.search(r"\d", token) or len(token) > 2):
                meant = _before(tokens, at)[0] not in PLACES
            else:
                doubtful |= bool(re.search(r"\d", token))
                continue
            found += listed if meant and not hedged else []
            doubtful |= hedged or not meant
    return Mentioned(found, doubtful)


def _spaced(mark: re.Match[str], ids: Ids) -> str:
    """`case12` is 12, unless it is an id as it stands."""
    rest = re.split(r"\W", mark.string[mark.start() :])[0]
    return mark[0] if ids.has(rest) else mark[0] + " "


def split_up(cell: str, ids: Ids) -> Mentioned:
    """By the rules of release 0.1.0, which took every word for an id."""
    found: list[str] = []
    for part in re.split(r"[,;|\n\r]", cell.strip("[]()")):
        part = text_of(part.strip().strip("\"'"))
        found += [part] if ids.has(part) else re.split(r"[\s/&]+", part)
    return Mentioned([word for word in found if word and word.lower() != "and"])
