"""What both contestants share: the rates, the fades, the noise, and how a waveform is measured."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from jscc._util.arrays import Baseband, Floats

Gains = NDArray[np.complex128]

_FFT = 2048

#: Each channel's Doppler spread in Hz, and the power of its direct path over that of the rest.
FADINGS = {"still": None, "sight": (3.0, 4.0), "walk": (3.0, 0.0), "drive": (25.0, 0.0)}
_PATHS = 32
#: Fades are computed this often in a cycle of the Doppler spread, and joined by straight lines
#: whose error is 70 dB down.
_STEPS_PER_CYCLE = 128


@dataclass(frozen=True)
class Band:
    """A width of channel, what is sent in it, and how FM uses it."""

    width_hz: int
    audio_rate: int
    air_rate: int
    deviation_hz: int
    #: The highest tone that FM carries.
    audio_hz: int
    #: The share of the time for which FM may swing out of its receiver's filter, and so click. Each
    #: is the one with which it scored best.
    stray_share: float

    @property
    def filter_edge_hz(self) -> int:
        """Of FM's receiver, by Carson's rule."""
        return self.deviation_hz + self.audio_hz


BANDS = {
    band.width_hz: band
    for band in (
        Band(12_500, 8000, 48_000, deviation_hz=2500, audio_hz=3000, stray_share=3e-3),
        Band(16_000, 8000, 48_000, deviation_hz=5000, audio_hz=3000, stray_share=3e-3),
        Band(200_000, 48_000, 384_000, deviation_hz=75_000, audio_hz=15_000, stray_share=2e-4),
    )
}


@dataclass(frozen=True)
class Waveform:
    mean_power: float
    peak_power: float
    #: Holds 99% of the power, with 0.5% left out on each side.
    bandwidth_hz: float

    @property
    def papr_db(self) -> float:
        return max(0.0, 10 * math.log10(self.peak_power / self.mean_power))


def measure(blocks: Iterable[Baseband], air_rate: int) -> Waveform:
    energy = peak = 0.0
    count = 0
    spectrum, window = np.zeros(_FFT), np.hanning(_FFT)
    rest: Baseband = np.empty(0, np.complex64)
    for block in blocks:
        power = np.abs(block) ** 2
        energy, count = energy + float(power.sum(dtype=np.float64)), count + len(block)
        peak = max(peak, float(power.max(initial=0)))
        rest = np.concatenate([rest, block])
        whole = len(rest) - len(rest) % _FFT
        if whole:
            spectrum += np.sum(
                np.abs(np.fft.fft(rest[:whole].reshape(-1, _FFT) * window)) ** 2, axis=0
            )
        rest = rest[whole:]
    low, high = np.searchsorted(
        np.cumsum(np.fft.fftshift(spectrum)) / spectrum.sum(), [0.005, 0.995]
    )
    return Waveform(energy / count, peak, float(high - low + 1) * air_rate / _FFT)


@dataclass(frozen=True)
class Channel:
    """Flat fading by Clarke's model, then white noise. The seed settles both."""

    fading: str
    cn0_db: float
    seed: int
    #: Of the audio. Over this time the fades have a mean power of 1.
    seconds: float

    def _paths(self, times: Floats, doppler_hz: float, direct: float) -> Gains:
        angles, phases = np.random.default_rng([self.seed, 1]).uniform(0, 2 * np.pi, (2, _PATHS))
        turns = np.outer(times, 2 * np.pi * doppler_hz * np.cos(angles)) + phases
        return np.asarray(math.sqrt(direct) + np.exp(1j * turns).sum(axis=1) / math.sqrt(_PATHS))

    @cached_property
    def _mean_power(self) -> float:
        doppler_hz, direct = FADINGS[self.fading] or (0, 0)
        # Enough times to follow every fade of a short run, and a fair sample of a long one's.
        times = np.linspace(0, self.seconds, 8191, dtype=np.float64)
        return float(np.mean(np.abs(self._paths(times, doppler_hz, direct)) ** 2))

    def gains(self, times: Floats) -> Gains:
        """At these rising times, in seconds from the audio's start."""
        if not (fading := FADINGS[self.fading]):
            return np.ones(len(times), complex)
        rate = _STEPS_PER_CYCLE * fading[0]
        steps = np.arange(math.floor(times[0] * rate), math.ceil(times[-1] * rate) + 1) / rate
        return np.interp(times, steps, self._paths(steps, *fading) / math.sqrt(self._mean_power))

    def apply(
        self, blocks: Iterable[Baseband], air_rate: int, carrier_power: float, lead_s: float
    ) -> Iterator[Baseband]:
        """The audio starts `lead_s` into the baseband, so that all contestants meet a fade at the
        same word."""
        random, done = np.random.default_rng(self.seed), 0
        deviation = np.float32(math.sqrt(carrier_power * air_rate * 10 ** (-self.cn0_db / 10) / 2))
        for block in filter(len, blocks):
            gains = self.gains(np.arange(done, done + len(block)) / air_rate - lead_s)
            done += len(block)
            noise = random.standard_normal(2 * len(block), np.float32).view(np.complex64)
            yield (block * gains).astype(np.complex64) + deviation * noise
