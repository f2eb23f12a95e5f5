"""The modem on NumPy arrays. It needs no GNU Radio.

>>> import jscc
>>> code = jscc.design(n=3, snr_db=20)
>>> got = receive(code, transmit(code, [0.5] * 1000))
>>> len(got.samples), bool(got.received.all()), got.status.locks
(1000, True, 1)
"""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jscc import _core
from jscc._code.code import Code, for_stream, spec_of
from jscc._util.arrays import Baseband, Singles, complex_vector, real_vector
from jscc._util.limits import real

__all__ = ["Receiver", "Reception", "Status", "Transmitter", "receive", "transmit"]

#: A header can claim any index. Silence for gaps is held to this many samples, plus what the
#: length of the input explains: 35 minutes at 8 kHz.
_SPARE_SILENCE = 1 << 24

_T = TypeVar("_T", bound=np.generic)


@dataclass(frozen=True)
class Status:
    """The measurements are those of the latest lock, and 0 before the first."""

    #: "searching", "locked", "wrong code" or "wrong version".
    state: str
    #: Es/N0, averaged over fades.
    snr_db: float
    #: snr_db less the code's design SNR.
    margin_db: float
    #: The lowest SNR of the last 16,000 symbols.
    worst_snr_db: float
    #: The share of all samples so far that came under the design SNR, or not at all.
    weak_share: float
    #: The carrier less `carrier_hz`, in the unit of `samp_rate`.
    offset_hz: float
    #: Positive when a symbol lasts more than `sps` samples.
    clock_ppm: float
    #: I and Q are exchanged, or one is negated. The receiver undoes that.
    mirrored: bool
    #: Input samples found at the converter's limit.
    clipped: int
    #: Impulses removed from the input.
    impulses: int
    #: How often it has locked, and how many streams it has heard end.
    locks: int
    ends: int
    #: One line for each thing that is wrong, with its remedy.
    advice: tuple[str, ...]

    @property
    def locked(self) -> bool:
        return self.state == "locked"


@dataclass(frozen=True)
class Reception:
    #: Sample k is the transmitter's sample k. Those that did not arrive are silence.
    samples: Singles
    #: True for each sample that arrived.
    received: NDArray[np.bool_]
    status: Status
    #: (position in `samples`, index at the transmitter) wherever the count starts afresh: at the
    #: first sample, at another stream, and after a gap too long to fill.
    starts: tuple[tuple[int, int], ...]
    #: The status at each change of state, in order.
    changes: tuple[Status, ...]
    #: If asked for, the data symbols after equalising and descrambling.
    symbols: Baseband


class Transmitter:
    """Source samples to complex baseband of magnitude at most 1, in pieces.

    `sps` is samples per symbol, and need not be whole. `amplitude` is the RMS output for symbols
    of unit power; 0 takes the highest at which the code is seldom limited.
    """

    def __init__(self, code: Code, sps: float = 4, amplitude: float = 0) -> None:
        sps = real("sps", sps, _core.min_sps, _core.max_sps)
        self._modem = _core.Transmitter(for_stream(code), sps, real("amplitude", amplitude, 0, 1))

    def push(self, samples: ArrayLike) -> Baseband:
        """All the baseband that these samples complete."""
        with np.errstate(over="ignore"):  # The code saturates at far less.
            singles = real_vector(samples, "samples").astype(np.float32, copy=False)
        return np.frombuffer(self._modem.push(singles), np.complex64)

    def finish(self) -> Baseband:
        """The rest, with the stream's end marked. A later push starts a new stream."""
        return np.frombuffer(self._modem.finish(), np.complex64)

    @property
    def amplitude(self) -> float:
        return self._modem.amplitude

    @property
    def limited(self) -> int:
        """Output samples so far pulled back to magnitude 1."""
        return self._modem.limited

    @property
    def overloads(self) -> int:
        """Source samples so far beyond a bounded code's full scale."""
        return self._modem.overloads


class Receiver:
    """Complex baseband to source samples, in pieces. Joined, they are what receive() gives.

    `samp_rate` only gives the unit of frequencies. It looks `search_hz` to each side of
    `carrier_hz`, and never less than 0.2 symbol rates.
    """

    def __init__(
        self,
        code: Code,
        sps: float = 4,
        *,
        samp_rate: float = 1,
        search_hz: float = 0,
        carrier_hz: float = 0,
        symbols: bool = False,
    ) -> None:
        sps = real("sps", sps, _core.min_sps, _core.max_sps)
        self._rate = real("samp_rate", samp_rate, 1e-9, 1e12)
        edge = self._rate / 2
        try:
            center = real("carrier_hz", carrier_hz, -edge, edge) / self._rate
            search = real("search_hz", search_hz, 0, edge) / self._rate
        except ValueError as error:
            raise ValueError(f"{error}; is samp_rate set?") from None
        self._modem = _core.Receiver(for_stream(code), sps, center, search, bool(symbols))
        compander = spec_of(code).params.compander
        self._silence = compander.offset if compander else 0.0
        self._samples_per_input = 1 / (sps * code.symbol_rate(1))
        self._allowance = float(_SPARE_SILENCE)
        #: The transmitter's index of the next sample; None before the first.
        self._next: int | None = None
        self._ends = 0

    @property
    def status(self) -> Status:
        return self._status(self._modem.status())

    def push(self, baseband: ArrayLike) -> Reception:
        """The samples that this input completes. A gap is filled when the signal is back."""
        heard = complex_vector(baseband, "baseband")
        self._allowance += len(heard) * self._samples_per_input
        return self._place(self._modem.push(heard))

    def finish(self) -> Reception:
        """The input has ended: the samples that were held back for checking."""
        return self._place(self._modem.finish())

    def _status(self, native: _core.LinkStatus) -> Status:
        own = {"offset_hz": native.offset * self._rate, "advice": tuple(native.advice)}
        names = (field.name for field in fields(Status) if field.name not in own)
        return Status(**{name: getattr(native, name) for name in names}, **own)  # type: ignore[arg-type]

    def _place(self, out: _core.Received) -> Reception:
        samples = np.frombuffer(out.samples, np.float32)
        received: NDArray[np.bool_] = np.ones(len(samples), bool)
        gaps: list[int] = []
        starts, cuts, done = [], [], 0
        for position, index, ends in out.locks:
            expected = None if self._next is None else self._next + position - done
            if expected is None or ends != self._ends or index < expected:
                expected = 0 if index <= self._allowance else index
                starts.append((position + sum(gaps), expected))
            elif index - expected > self._allowance:
                expected = index
                starts.append((position + sum(gaps), index))
            cuts.append(position)
            gaps.append(index - expected)
            self._allowance -= gaps[-1]
            self._next, self._ends, done = index, ends, position
        if self._next is not None:
            self._next += len(samples) - done
        if any(gaps):
            samples = _with_gaps(samples, cuts, gaps, self._silence)
            received = _with_gaps(received, cuts, gaps, False)
        return Reception(
            samples,
            received,
            self.status,
            tuple(starts),
            tuple(map(self._status, out.changes)),
            np.frombuffer(out.symbols, np.complex64),
        )


def _with_gaps(values: NDArray[_T], cuts: list[int], gaps: list[int], fill: float) -> NDArray[_T]:
    first, *rest = np.split(values, cuts)
    parts = [first]
    for gap, part in zip(gaps, rest, strict=True):
        parts += [np.full(gap, fill, values.dtype), part]
    return np.concatenate(parts)


def transmit(code: Code, samples: ArrayLike, sps: float = 4, amplitude: float = 0) -> Baseband:
    """A whole stream, with its end marked. The arguments are Transmitter's."""
    transmitter = Transmitter(code, sps, amplitude)
    return np.concatenate([transmitter.push(samples), transmitter.finish()])


def receive(
    code: Code,
    baseband: ArrayLike,
    sps: float = 4,
    *,
    samp_rate: float = 1,
    search_hz: float = 0,
    carrier_hz: float = 0,
    symbols: bool = False,
) -> Reception:
    """All that a recording holds. The arguments are Receiver's."""
    receiver = Receiver(
        code, sps, samp_rate=samp_rate, search_hz=search_hz, carrier_hz=carrier_hz, symbols=symbols
    )
    first, last = receiver.push(baseband), receiver.finish()
    return Reception(
        np.concatenate([first.samples, last.samples]),
        np.concatenate([first.received, last.received]),
        last.status,
        first.starts + tuple((len(first.samples) + at, index) for at, index in last.starts),
        first.changes + last.changes,
        np.concatenate([first.symbols, last.symbols]),
    )
