"""Estimates how long a call has to go, from the pace of its progress so far."""

import time

from minsum_server.progress import Progress


class TimeLeft:
    def __init__(self) -> None:
        self._since: tuple[float, int] | None = None  # the first step that was done, so that set-up does not count

    def add_to(self, progress: Progress) -> Progress:
        if not 0 < progress.done <= progress.total:
            return progress
        if self._since is None or progress.done < self._since[1]:
            self._since = time.monotonic(), progress.done
        started, done = self._since
        if progress.done == done:
            return progress
        pace = (time.monotonic() - started) / (progress.done - done)
        return progress._replace(seconds_left=pace * (progress.total - progress.done))
