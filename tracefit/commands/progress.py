"""A fit's progress on standard error: a live line on a terminal, and plain lines elsewhere."""

import datetime
import math
import sys
import time

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from tracefit.pipeline.sampler.generation import Trials

LINE_SECONDS = 10.0


class ProgressDisplay:
    def __init__(self, shown: bool, particles: int = 0) -> None:
        self._shown, self._particles, self._generation, self._accepted_before = shown, particles, 0, 0
        self._began = self._last_line = time.monotonic()
        self._bar = None
        if shown and sys.stderr.isatty():
            columns = BarColumn(bar_width=10), TextColumn("{task.description}", markup=False)
            self._bar = Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4)
            self._task = self._bar.add_task("starting workers", total=None)

    def __enter__(self) -> "ProgressDisplay":
        if self._bar:
            self._bar.start()
        return self

    def __exit__(self, *error: object) -> None:
        if self._bar:
            self._bar.stop()

    def _describe(self, trials: Trials, now: float) -> str:
        phi, summaries = trials.thresholds
        limits = [
            f"{name}{value:.3g}" for name, value in (("phi<", phi), ("summaries<", summaries)) if value < math.inf
        ]
        gained, missing = trials.accepted - self._accepted_before, self._particles - trials.accepted
        left = datetime.timedelta(seconds=round((now - self._began) * missing / gained)) if gained else "?"
        timing = f"time left {left}" if missing else f"took {now - self._began:.0f} s"
        return (
            f"generation {self._generation}: threshold {' '.join(limits) or 'none'}, accepted {trials.accepted}/"
            f"{self._particles}, rate {trials.accepted / max(trials.simulations, 1):.1%}, {timing}"
        )

    def __call__(self, generation: int, trials: Trials) -> None:
        now = time.monotonic()
        if generation != self._generation:
            self._generation, self._accepted_before = generation, trials.accepted
            self._began = self._last_line = now
        self._show(self._describe(trials, now), trials.accepted, self._particles, trials.accepted == self._particles)

    def answers(self, stored: int, parts: int, jobs: int | None = None) -> None:
        """With no count of the `jobs` that are done, the stage has ended."""
        detail = f"took {time.monotonic() - self._began:.0f} s" if jobs is None else f"{jobs} jobs done"
        self._show(f"answers: stored {stored}/{parts} parts, {detail}", stored, parts, jobs is None)

    def _show(self, line: str, done: int, total: int, last: bool) -> None:
        if self._bar:
            self._bar.update(self._task, completed=done, total=total, description=line)
        if self._shown and (last or (not self._bar and time.monotonic() > self._last_line + LINE_SECONDS)):
            print(line, file=sys.stderr, flush=True)
            self._last_line = time.monotonic()
