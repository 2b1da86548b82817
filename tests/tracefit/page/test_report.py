import re
import shutil

import pytest
from harness import WINDOWS, wait_for

import tracefit
from tracefit.page.gallery import open_gallery


def test_the_report_is_self_contained_and_keeps_text_as_text(finished, tmp_path):
    name, escaped = ("&script;", "&amp;script;") if WINDOWS else ("<script>", "&lt;script&gt;")  # it bars < from names
    run = shutil.copytree(finished, tmp_path / f"{name}.zarr")
    page = tracefit.report(run, tmp_path / "report.html", figures=tmp_path / "figures").read_text("utf-8")
    assert (
        name not in page and escaped in page and not re.search(r"\bnan\b|None", re.sub('(src|srcset)=".*?"', "", page))
    )
    sources = [source[:10] for source in re.findall(r'(?:src|srcset|href)="(.*?)"', page)]
    assert sorted(sources) == ["#guide-lat"] * 2 + ["#guide-wha"] + ["data:image"] * 17
    assert "leave out 7 later cases" in page[: page.index("What happened?")] and 'id="guide-later-cases"' in page
    assert sorted(path.suffix for path in (tmp_path / "figures").iterdir()) == [".png"] * 12 + [".svg"] * 12
    order = (
        "What happened",
        "How many are undetected",
        "What would help most",
        "What comes next",
        "epidemic curve",
        "</section>",
        "Is it over",
        "number over time",
        "time axis",
        "What if",
        "Sampling",
    )
    assert sorted(order, key=page.index) == list(order) and tracefit.summary(run).over_by in page


def test_a_painter_that_dies_is_named_and_a_charts_error_comes_through():
    with open_gallery(("svg",)) as gallery:
        gallery.add("none", "figures.no_such_chart")
        wait_for(gallery._orders["none", False][1].done)  # or this process might draw it
        with pytest.raises(AttributeError, match="no_such_chart"):
            gallery.files()
        gallery._painter.kill()
        gallery.add("none", "figures.pairs")
        wait_for(gallery._orders["none", False][1].done)
        with pytest.raises(tracefit.TracefitError, match="draws the figures has died"):
            gallery.files()
