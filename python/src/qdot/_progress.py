"""How far an upload, a solver or a job on all rows has come."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Optional, Union

from ._errors import invalid_option

Progress = Callable[[int, int], object]
SolverProgress = Union[bool, Callable[[int, float], object], None]
RowProgress = Union[bool, Progress, None]

BAR_CELLS = 30


class Meter:
    """Tells the caller's `progress` how many bytes of the arrays have been sent, and how many will be."""

    def __init__(self, progress: Progress | None, total: int) -> None:
        if progress is not None and not callable(progress):
            raise invalid_option("progress", "a function of (done, total)", progress)
        self._progress = progress
        self._done = 0
        self.total = total

    def reach(self, done: int) -> None:
        """Bytes that are sent again do not count twice, and `finish` alone reports the end."""
        if self._progress and self._done < done < self.total:
            self._done = done
            self._progress(done, self.total)

    def counting_from(self, start: int) -> Callable[[int], None]:
        return lambda sent: self.reach(start + sent)

    def finish(self) -> None:
        if self._progress:
            self._progress(self.total, self.total)


# Takes the iteration, and where they are known, its residual and the target for that.
Show = Callable[[int, Optional[float], Optional[float]], None]


@contextmanager
def following(progress: SolverProgress) -> Iterator[Show]:
    """True draws a bar, and a function gets each iteration that is reported, with its residual."""

    def tell(iteration: int, residual: float | None, _target: float | None) -> None:
        if callable(progress) and residual is not None:
            progress(iteration, residual)

    if progress is True:
        bar = _Bar()
        try:
            yield bar.show
        finally:
            bar.end()
    elif progress is None or progress is False or callable(progress):
        yield tell
    else:
        raise invalid_option("progress", "True, or a function of (iteration, residual)", progress)


@contextmanager
def counting_rows(progress: RowProgress, total: int) -> Iterator[Callable[[int], object]]:
    """True draws a bar, and a function gets the rows that are done and their total."""
    if not (progress is None or isinstance(progress, bool) or callable(progress)):
        raise invalid_option("progress", "True, or a function of (done, total)", progress)
    bar = _Bar()

    def reach(done: int) -> None:
        if callable(progress):
            progress(done, total)
        elif progress:
            bar.fill(done / total, f"{done:,} of {total:,} rows")

    try:
        yield reach
    finally:
        bar.end()


class _Bar:
    """With `show`, it fills as the residual gains digits, from its highest value down to the target."""

    def __init__(self) -> None:
        self._highest = self._share = 0.0
        self._width = 0

    def show(self, iteration: int, residual: float | None, target: float | None) -> None:
        if residual is None:
            return self._draw("loading the matrix")
        self._highest = max(self._highest, residual)
        if target is not None and residual <= target:
            self._share = 1.0
        elif target:
            gained, needed = (math.log(self._highest) - math.log(each) for each in (residual, target))
            self._share = gained / needed if needed else 0.0
        self.fill(self._share, f"iteration {iteration:,}, residual {residual:.1e}")

    def fill(self, share: float, state: str) -> None:
        cells = "#" * int(BAR_CELLS * share)
        self._draw(f"{int(100 * share):3}% |{cells:<{BAR_CELLS}}| {state}")

    def _draw(self, text: str) -> None:
        print(f"\r{text:<{self._width}}", end="", file=sys.stderr, flush=True)
        self._width = len(text)

    def end(self) -> None:
        if self._width:
            print(file=sys.stderr)
