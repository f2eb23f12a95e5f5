"""From what a receiver gives, with its gaps and restarts, to a file's frames."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from jscc import link
from jscc._files.base import BLOCK_FRAMES
from jscc._files.stream import Block, Stream
from jscc._util.arrays import Baseband, Floats

#: Samples that arrived, with their index at the transmitter unless they follow on.
Run = tuple[int | None, Block]

#: More samples than a receiver holds back, so a wait this long is a gap.
_HELD_BACK = 2000


def demodulated(receiver: link.Receiver, blocks: Iterable[Baseband]) -> Iterator[Run]:
    def receptions() -> Iterator[link.Reception]:
        yield from map(receiver.push, blocks)
        yield receiver.finish()

    return runs(receptions())


def runs(receptions: Iterable[link.Reception]) -> Iterator[Run]:
    """With an empty run for a reception that brought nothing."""
    index, expected = 0, None
    for got in receptions:
        starts = dict(got.starts)
        turns = map(int, np.flatnonzero(np.diff(got.received)) + 1)
        for first, last in itertools.pairwise(sorted({0, len(got.samples), *starts, *turns})):
            index = starts.get(first, index)
            if got.received[first]:
                yield None if index == expected else index, got.samples[first:last]
                expected = index + last - first
            index += last - first
        if not got.received.any():
            yield None, got.samples[:0]


class Assembler:
    """Puts a receiver's runs back on the source's time line, with silence for what is missing.

    Each method yields whole frames.
    """

    def __init__(self, stream: Stream, max_silence: float, silence: float = 0) -> None:
        """Headers can claim any position, so gaps get `max_silence` more samples than arrived."""
        self._stream = stream
        self._allowance = max_silence
        self._silence = silence
        self._next: int | None = 0 if stream.frames is not None else None
        #: Silence given out for a gap whose length is not yet known.
        self._ahead = 0
        self._skip = 0
        self._partial: Block = np.empty(0)
        self.received = 0
        self.missing = 0

    def add(self, index: int | None, samples: Block) -> Iterator[Floats]:
        if not len(samples):
            return
        if index is not None or self._ahead:
            yield from self._seek((self._next or 0) if index is None else index)
        self.received += len(samples)
        self._allowance += len(samples)
        self._next = (self._next or 0) + len(samples)
        yield from self._emit(samples)

    def wait(self, count: int) -> Iterator[Floats]:
        """The time of `count` samples has passed since the last one.

        A player must get a gap's silence as it passes: in a burst afterwards, it would delay all
        that follows.
        """
        due = count - _HELD_BACK - self._ahead
        if self.received and due > 0:
            self._ahead += due
            yield from self._fill(due)

    def finish(self, ended: bool) -> Iterator[Floats]:
        """A stream whose end was heard is whole, whatever length a code file expected."""
        if not ended and self._stream.frames is not None and self._next is not None:
            short = max(0, self._stream.frames * self._stream.channels - self._next)
            if short > self._allowance + self._ahead:
                self.missing += short - self._ahead
            else:
                yield from self._seek(self._next + short)
        self._skip = 0
        yield from self._fill(-len(self._partial) % self._stream.channels)

    def _seek(self, index: int) -> Iterator[Floats]:
        gap = -1 if self._next is None else index - self._next
        self._next, ahead, self._ahead = index, self._ahead, 0
        if 0 <= gap <= self._allowance + ahead:
            self._allowance -= max(0, gap - ahead)
            self._skip += max(0, ahead - gap)
            yield from self._fill(gap - ahead)
        else:  # Joining, another stream, or a gap too long to fill: go on from the next frame.
            self.missing += max(0, gap - ahead)
            self._partial = np.empty(0)
            self._skip = -index % self._stream.channels

    def _fill(self, count: int) -> Iterator[Floats]:
        self.missing += max(0, count - self._skip)
        for done in range(0, count, BLOCK_FRAMES):
            yield from self._emit(np.full(min(count - done, BLOCK_FRAMES), self._silence))

    def _emit(self, samples: Block) -> Iterator[Floats]:
        skipped = min(self._skip, len(samples))
        self._skip -= skipped
        joined = np.concatenate([self._partial, samples[skipped:]])
        whole = len(joined) - len(joined) % self._stream.channels
        self._partial = joined[whole:]
        if whole:
            yield self._stream.restore(joined[:whole])
