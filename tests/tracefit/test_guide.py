import re
from typing import get_args

from harness import ROOT, command

from tracefit import guide
from tracefit.page.advice import Advice


def test_each_topic_has_its_section_and_each_warning_a_topic():
    assert list(guide.sections()) == ["priors", *sorted(get_args(guide.Topic), key=list(guide.sections()).index)]
    files = [path for folder in ("pipeline", "tracefit") for path in (ROOT / folder).rglob("*.py")]
    plain = [found for path in files for found in re.findall(r"log\.warning\((.*)", path.read_text(encoding="utf-8"))]
    # A stop that the user asked for ends with the command to paste instead.
    assert len(plain) > 1 and all(re.match(r'leading_to|f"(Interrupted|Paused)', call) for call in plain), plain


def test_the_command_prints_one_section_and_lists_them_all(tmp_path):
    printed = command("guide", "backlog", cwd=tmp_path).stdout
    assert "laboratory" in printed and "generation_time" not in printed
    assert command("guide", cwd=tmp_path).stdout.split()[-len(guide.sections()) :] == list(guide.sections())
    wrong = command("guide", "backlg", cwd=tmp_path)
    assert wrong.returncode == 2 and "backlog" in wrong.stderr


def test_a_page_keeps_a_warning_as_text_and_holds_its_section():
    advice = Advice()
    linked = advice.linked(guide.leading_to("poor-fit", f"<b>group</b>{guide.POINTER}x"))
    assert "<b>" not in linked and linked.endswith('<a href="#guide-poor-fit">What to do</a>')
    ((topic, html),) = advice.sections().items()
    assert topic == "poor-fit" and "<table>" in html and "href" not in html
