"""A fit's progress on standard error: a live line on a terminal, and plain lines elsewhere."""

import datetime
import math
import sys
import time

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from tracefit.pipeline.sampler.generation import Tally

LINE_SECONDS = 10.0


class ProgressDisplay:
    def __init__(self, particles: int) -> None:
        self._particles, self._generation, self._complete = particles, 0, False
        self._began, self._accepted_before, self._last_line = 0.0, 0, 0.0
        self._bar = None
        if sys.stderr.isatty():
            columns = BarColumn(bar_width=10), TextColumn("{task.description}", markup=False)
            self._bar = Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4)
            self._task = self._bar.add_task("starting workers", total=particles)

    def __enter__(self) -> "ProgressDisplay":
        if self._bar:
            self._bar.start()
        return self

    def __exit__(self, *error: object) -> None:
        if self._bar:
            self._bar.stop()

    def _describe(self, tally: Tally, now: float) -> str:
        phi, summaries = tally.thresholds
        limits = [
            f"{name}{value:.3g}" for name, value in (("phi<", phi), ("summaries<", summaries)) if value < math.inf
        ]
        gained, missing = tally.accepted - self._accepted_before, self._particles - tally.accepted
        left = datetime.timedelta(seconds=round((now - self._began) * missing / gained)) if gained else "?"
        timing = f"time left {left}" if missing else f"took {now - self._began:.0f} s"
        return (
            f"generation {self._generation}: threshold {' '.join(limits) or 'none'}, accepted {tally.accepted}/"
            f"{self._particles}, rate {tally.accepted / max(tally.simulations, 1):.1%}, {timing}"
        )

    def __call__(self, generation: int, tally: Tally) -> None:
        now = time.monotonic()
        if generation != self._generation:
            self._generation, self._accepted_before = generation, tally.accepted
            self._began = self._last_line = now
        if self._bar:
            self._bar.update(self._task, completed=tally.accepted, description=self._describe(tally, now))
        if tally.accepted == self._particles or (not self._bar and now > self._last_line + LINE_SECONDS):
            print(self._describe(tally, now), file=sys.stderr, flush=True)
            self._last_line = now
