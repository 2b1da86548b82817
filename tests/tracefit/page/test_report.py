import re
import shutil

import tracefit


def test_the_report_is_self_contained_and_keeps_text_as_text(finished, tmp_path):
    run = shutil.copytree(finished, tmp_path / "<script>.zarr")
    page = tracefit.report(run, tmp_path / "report.html", figures=tmp_path / "figures").read_text()
    assert (
        "<script>" not in page
        and "&lt;script&gt;" in page
        and not re.search(r"\bnan\b|None", re.sub('src=".*?"', "", page))
    )
    assert [source[:10] for source in re.findall(r'(?:src|href)="(.*?)"', page)] == ["data:image"] * 6
    assert sorted(path.suffix for path in (tmp_path / "figures").iterdir()) == [".png"] * 6 + [".svg"] * 6
