"""What stands for sound where a mode's SDR is predicted, and the plain simulation that does it.

A mode's symbols and its decoder's guesses depend on all that went before, so its samples cannot be
reweighted one by one.
"""

from __future__ import annotations

import math

import numpy as np

from jscc import _core
from jscc._model.params import Params
from jscc._model.sampling import Measurement
from jscc._model.sources import EDGES, Bounded, Source

_RMS = 0.1

#: White Gaussian noise 20 dB under full scale. Nothing is harder to predict, so real sound does
#: better on a poor channel. The rounding makes the masses the same on every machine.
WHITE = Bounded(
    tuple(map(float, np.diff([math.erf(edge / _RMS / math.sqrt(2)) for edge in EDGES]).round(9))),
    mu=0.0,
    emphasis_gain_db=0.0,
)

_BLOCK = 1 << 12
#: Samples in which the level rises from its floor. They are not counted.
_RUN_IN = 256
#: So many predict the SDR to about 0.3 dB.
_PREDICTION_SAMPLES = 1 << 14


def measure(params: Params, source: Source, noise_std: float, count: int, seed: int) -> Measurement:
    """From one stream of about `count` random samples, to a decoder that is not told the noise."""
    random, native = np.random.default_rng(seed), _core.Code(params, source=source)
    encoder, decoder = _core.StreamState(), _core.StreamState()

    def send(size: int) -> tuple[float, float]:
        samples = params.scale * source.quantile(random.uniform(1e-16, 1, size))
        symbols, decoded = np.empty(size * params.n), np.empty(size)
        native.encode(samples, symbols, encoder)
        heard = symbols + noise_std * random.standard_normal(len(symbols))
        native.decode(heard, decoded, decoder, None)
        return float(np.mean(((decoded - samples) / params.scale) ** 2)), float(np.mean(symbols**2))

    send(_RUN_IN)
    blocks = max(count // _BLOCK, 4)
    errors, powers = np.transpose([send(count // blocks) for _ in range(blocks)])
    error = max(float(errors.mean()), 1e-100)
    spread = float(errors.std(ddof=1)) / math.sqrt(blocks) / error
    return Measurement(
        10 * math.log10(source.signal_power / error),
        10 * math.log10(1 + spread),
        float(powers.mean()),
    )


def distortion(params: Params, source: Source, noise_std: float) -> float:
    sdr_db = measure(params, source, noise_std, _PREDICTION_SAMPLES, seed=0).sdr_db
    return source.signal_power * math.pow(10, -sdr_db / 10)
