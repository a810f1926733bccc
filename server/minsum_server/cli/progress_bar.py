"""A progress bar on standard error, if that is a terminal."""

import math
import sys
from contextlib import closing
from datetime import timedelta

from minsum import Progress


class ProgressBar:
    def __init__(self, tolerance: float) -> None:
        self._tolerance = tolerance
        self._bar = None
        if sys.stderr.isatty():
            from rich import progress as rich
            from rich.console import Console

            columns = rich.TextColumn("{task.description}"), rich.BarColumn(), rich.TimeElapsedColumn()
            self._bar = rich.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
            self._task = self._bar.add_task("load", total=None)
            self._bar.start()

    def show(self, progress: Progress) -> None:
        text = progress.stage + (f" {progress.done:,}" if progress.done else "")
        if progress.done and progress.total:
            text += f" of {progress.total:,}"
        if progress.seconds_left is not None:
            text += f", {timedelta(seconds=round(progress.seconds_left))} left"
        share = progress.done / progress.total if progress.total else None
        if residual := progress.relative_residual:
            text += f", residual {residual:.1e}"
            if share is None:  # the digits gained, of those asked for
                share = max(0.0, math.log(residual) / math.log(self._tolerance))
        if self._bar:
            total = None if share is None else 1
            self._bar.update(self._task, description=text, total=total, completed=min(share or 0, 0.999))

    def close(self) -> None:
        if self._bar:
            self._bar.stop()
            self._bar = None


def progress_bar(tolerance: float) -> closing[ProgressBar]:
    return closing(ProgressBar(tolerance))
