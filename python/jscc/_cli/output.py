"""Results go to stdout; progress, status and warnings to stderr."""

from __future__ import annotations

import json
import signal
import sys
import threading
import time
from collections.abc import Iterable, Iterator, Sequence, Sized
from contextlib import contextmanager
from typing import Any, TypeVar

_Block = TypeVar("_Block", bound=Sized)


def note(message: str) -> None:
    print(f"\r\033[K{message}" if sys.stderr.isatty() else message, file=sys.stderr, flush=True)


def warn(message: str) -> None:
    note(f"jscc: warning: {message}")


def decibels(value: float | None) -> str:
    return "-" if value is None else f"{value:.1f} dB"


def table(rows: Sequence[Sequence[object]], align: str = "") -> str:
    """`align` has a < or > for each column; the default is <."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    formats = [
        f"{side}{width}" for side, width in zip(align.ljust(len(widths), "<"), widths, strict=True)
    ]
    return "\n".join("  ".join(map(format, row, formats)).rstrip() for row in cells)


def report(as_json: bool, result: object, *paragraphs: str) -> None:
    print(json.dumps(result, indent=2, allow_nan=False) if as_json else "\n\n".join(paragraphs))


def progress_bar(total: int | None, label: str, unit: str) -> Any:
    """Shows only on a terminal, and only once a run proves long."""
    from tqdm import tqdm

    return tqdm(
        total=total,
        desc=label,
        unit=unit,
        unit_scale=unit == "sample",
        delay=1,
        leave=False,
        disable=None,
    )


def with_progress(blocks: Iterable[_Block], total: int | None, label: str) -> Iterator[_Block]:
    with progress_bar(total, label, "sample") as bar:
        for block in blocks:
            yield block
            bar.update(len(block))


class LiveRun:
    """The clock, status line and stop request of a command that runs until told to stop."""

    def __init__(self, seconds: float | None) -> None:
        self._start = time.monotonic()
        self._seconds = seconds
        self._shown = -1e9
        self.interrupted = False

    @property
    def elapsed_s(self) -> float:
        return time.monotonic() - self._start

    @property
    def over(self) -> bool:
        return self.interrupted or (self._seconds is not None and self.elapsed_s >= self._seconds)

    def show(self, status: str) -> None:
        terminal = sys.stderr.isatty()
        if self.elapsed_s - self._shown >= (0.2 if terminal else 1.0):
            self._shown = self.elapsed_s
            line = f"{self.elapsed_s:6.1f} s  {status}"
            print(
                f"\r\033[K{line}" if terminal else line,
                end="" if terminal else "\n",
                file=sys.stderr,
                flush=True,
            )


@contextmanager
def live_run(seconds: float | None) -> Iterator[LiveRun]:
    """Ctrl-C and SIGTERM ask the loop to end, so that no file is left half written."""
    run = LiveRun(seconds)

    def interrupt(*_: object) -> None:
        if run.interrupted:
            raise KeyboardInterrupt
        run.interrupted = True

    numbers = (
        (signal.SIGINT, signal.SIGTERM)
        if threading.current_thread() is threading.main_thread()
        else ()
    )
    previous = {number: signal.signal(number, interrupt) for number in numbers}
    try:
        yield run
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
        if sys.stderr.isatty():
            print("\r\033[K", end="", file=sys.stderr)
