"""`report`: the page, and its figures as files."""

from pathlib import Path

from tracefit.page.gallery import open_gallery
from tracefit.paths import PathLike, local_path


def report(run: PathLike, out: PathLike, *, days: float | None = None, figures: PathLike | None = None) -> Path:
    """Write the page to `out`, and each figure to the folder `figures` as PNG and SVG."""
    folder = figures if figures is None else local_path(figures)
    with open_gallery(("svg",) if folder is None else ("svg", "png")) as gallery:
        # Only now, so that the two processes load their libraries side by side.
        from tracefit.files.output import refuse_unless_ours, replacing
        from tracefit.page.assembly import assemble
        from tracefit.results.forecast import check_horizon
        from tracefit.results.posterior import Posterior

        refuse_unless_ours(out, b'<meta name="generator" content="tracefit')
        posterior = Posterior(Path(run))
        days = posterior.usual_days if days is None else days
        check_horizon(posterior.window, days)
        page, files = assemble(posterior, days, gallery), gallery.files()
    with replacing(out) as draft:
        draft.write_text(page, encoding="utf-8")
    if folder is not None:
        for name, content in files.items():
            with replacing(folder / name) as draft:
                draft.write_bytes(content)
    return Path(out)
