"""Ids in free text: those that are sure are taken, and nothing is invented."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tracefit.files.cells import Ids, text_of
from tracefit.files.mentions import mentioned_in

NUMBERED = Ids([str(number) for number in range(1, 2100)])


def read(cell, ids=NUMBERED):
    found = mentioned_in(text_of(cell), ids)
    return " ".join(found.ids) + "?" * found.doubtful


@pytest.mark.parametrize(
    ("cell", "ids"),
    [
        *[
            (cell, "3 4")
            for cell in ("3, 4", "[3; 4]", "(3, 4)", "3 and 4", "3 4", "3/4", "3、4", "３，４", "3، 4", "3・4")
        ],
        *[(cell, "3 4") for cell in ("cases 3, 4", "Case #3 & case #4", "3 (wife), 4 (son)", "病例3和4", "c(3, 4)")],
        *[(cell, "7") for cell in ("case 7.", "#7", "No. 7", "7 (wife)", "7's son", "7’s son", "wife of 7", "Case7")],
        *[
            (cell, "7")
            for cell in ("<b>case 7</b>", "**7**", "病例7的妻子", "案7之夫", "7例目の妻", "7번 확진자", "infected by 7")
        ],
        ("No.7の濃厚接触者", "7"),
        ("case 7 on 3 March 2021", "7"),
        ("case 7, 12/03/2021", "7"),
        ("3月2日接触病例7", "7"),
        ("case 7 in ward 4", "7?"),
        ("case 7 (45 years)", "7?"),
        ("ward 4, 5; case 7", "7?"),
        *[
            (cell, "?")
            for cell in ("ward 4 on 2/3", "room #5", "2 weeks", "party of 6", "3-5", "flight QF12", "4号病房")
        ],
        *[(cell, "?") for cell in ("not case 7", "case 7?", "3 or 4", "no contact with case 7", "bed no. 7")],
        *[(cell, "") for cell in ("funeral", "2021-03-04", "12/03/2021", "March 3, 2021")],
    ],
)
def test_numbered_cases(cell, ids):
    assert read(cell) == ids


def test_ids_with_letters_are_taken_wherever_they_stand_but_not_as_places():
    ids = Ids(["SK_1", "B2", "Ann Lee", "Bo"])
    assert read("visited sk_1 in ward B2", ids) == "sk_1?"
    assert read("Ann Lee and Bo", ids) == read("Ann Lee; Bo", ids) == "Ann Lee Bo"


NOISE = ["ward {}", "bed {}", "on {}/3", "aged {}", "{} days later", "flight {}", "at {}:30", "{} March", "room #{}"]


@given(st.integers(1, 99), st.lists(st.tuples(st.sampled_from(NOISE), st.integers(1, 23)), max_size=3), st.data())
def test_other_numbers_never_become_links(case, noise, data):
    parts = data.draw(st.permutations([f"case {case}", *(form.format(number) for form, number in noise)]))
    assert set(mentioned_in(data.draw(st.sampled_from([", ", "; ", " "])).join(parts), NUMBERED).ids) <= {str(case)}
