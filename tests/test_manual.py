"""The manual's commands, rows and links, as a reader would use them."""

import re
import shlex

from harness import ROOT, command

import tracefit

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S)


def test_the_tutorials_commands_say_what_it_says(tmp_path):
    printed = {}
    for line in "".join(blocks("docs/tutorial.md", "sh")).splitlines():
        done = command(*shlex.split(line)[1:], cwd=tmp_path)
        assert done.returncode == 0, (line, done.stderr)
        printed.setdefault(line.split()[1], []).append(" ".join((done.stdout + done.stderr).split()))
    assert re.search(r"cases\W+95\W+links\W+68 .* traced\W+44 ", printed["check"][0])
    assert len((tmp_path / "rows.csv").read_text("utf-8").splitlines()) == 1 + 7
    order = "What happened? Rising", "growing? Growing", "help most? If people", "today? Probably not", "quantity mean"
    assert all(sorted(order, key=fit.index) == list(order) for fit in printed["fit"])
    assert "guide little-learned" in printed["fit"][0] and "Fitting 108 cases" in printed["fit"][1]
    assert "6,666 simulations in place of 20,000" in printed["fit"][1] and "C077" in printed["priorities"][0]
    effect = r"would have (\d+)% fewer infections.* under 1 would be (\d+)%"
    reach, fewer, both = ([*map(int, re.search(effect, one).groups())] for one in printed["forecast"][1:])
    assert 20 < reach[0] < fewer[0] < both[0] and reach[1] < 50 and fewer[1] < 70 < both[1]
    assert (
        int(re.search(r"contacts are listed in [\d.]+ days, not [\d.]+ (\d+)% fewer", printed["forecast"][0])[1]) < 15
    )
    page = (tmp_path / "thursday.html").read_text("utf-8")
    assert set(re.findall(r'href="#([^"]+)"', page)) == set(re.findall(r'id="(guide-[^"]+)"', page)) != set()
    assert "plan for the upper half" in page and "These answers are for" not in page
    assert (tmp_path / "friday.html").exists() and command("tutorial", cwd=tmp_path).returncode == 2


def test_the_readmes_rows_are_read(tmp_path):
    for name, rows in zip(("cases.csv", "contacts.csv"), blocks("README.md", "csv"), strict=True):
        (tmp_path / name).write_text(rows)
    starter = tracefit.init(
        tmp_path / "cases.csv", tmp_path / "contacts.csv", out=tmp_path / "fit.toml", disease="mers"
    )
    found = tracefit.check(starter.path).to_dict()
    assert (found["cases"], found["links"], found["traced"]) == (3, 2, 2)


def test_the_readmes_first_screen_says_what_it_is_and_how_to_start():
    first = "\n".join((ROOT / "README.md").read_text("utf-8").splitlines()[:20])
    assert all(
        word in first for word in ("Dhanjal", "ABC-SMC", "Dask", "Zarr", "tracefit init", "tracefit fit", "pytest")
    )


def test_the_r_example_is_the_file():
    assert (ROOT / "examples/from_r.R").read_text().endswith(*blocks("docs/interface.md", "r"))


def test_every_link_leads_somewhere():
    def anchors(page):
        headings = re.findall(r"^#+ (.+)", page.read_text("utf-8"), re.M)
        return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}

    links = [(page, link) for page in PAGES for link in re.findall(r"\]\(([^):]+)\)", page.read_text("utf-8"))]
    assert len(links) > 100
    for page, link in links:
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists() and (not anchor or anchor in anchors(target)), (page.name, link)
