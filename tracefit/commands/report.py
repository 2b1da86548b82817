"""`report`: the page, and its figures as files."""

import math
from pathlib import Path

from tracefit.files.output import refuse_unless_ours, replacing
from tracefit.page import images
from tracefit.page.assembly import assemble
from tracefit.paths import PathLike, local_path
from tracefit.results.bands import check_horizon
from tracefit.results.posterior import Posterior


def report(run: PathLike, out: PathLike, *, days: float | None = None, figures: PathLike | None = None) -> Path:
    """Write the page to `out`, and each figure to the folder `figures` as PNG and SVG."""
    refuse_unless_ours(out, b'<meta name="generator" content="tracefit')
    folder = figures if figures is None else local_path(figures)
    posterior = Posterior(Path(run))
    days = (posterior.window.ahead or math.ceil(posterior.window.days / 5)) if days is None else days
    check_horizon(posterior.window, days)
    page, pictures = assemble(posterior, days)
    with replacing(out) as draft:
        draft.write_text(page, encoding="utf-8")
    if folder is not None:
        for name, figure in pictures.items():
            images.save(figure, folder, name)
    return Path(out)
