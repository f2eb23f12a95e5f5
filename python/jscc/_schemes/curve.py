"""Curves that are given as nodes, not designed."""

from __future__ import annotations

import numpy as np

from jscc._model import sampling
from jscc._model.params import Curve, Params, Soft
from jscc._model.sources import Source
from jscc._schemes.scheme import Request, Scheme, natural_limit
from jscc._util.arrays import Floats, Samples
from jscc._util.limits import noise_std


def through(
    samples: Samples, symbols: Samples, source: Source, snr_db: float, warp: float = 0.0
) -> Params:
    """From m samples and m rows of symbols."""
    return Params(
        symbols.shape[1],
        Curve(tuple(map(float, samples)), tuple(map(float, symbols.flat)), warp),
        limit=natural_limit(source),
        soft=Soft(source.name, noise_std(snr_db)),
    )


def mean_power(samples: Floats, symbols: Floats, source: Source) -> float:
    """Of lines that are straight in the sample, by Simpson's rule on pieces too short to bend."""
    edges = np.union1d(samples, np.linspace(-source.support, source.support, 4001))
    line = np.searchsorted(samples, edges[:-1], side="right") - 1
    start, end = np.clip(line, 0, len(samples) - 1), np.clip(line + 1, 0, len(samples) - 1)
    width = np.where(end > start, samples[end] - samples[start], np.inf)
    a, b = (
        symbols[start] + ((at - samples[start]) / width)[:, None] * (symbols[end] - symbols[start])
        for at in (edges[:-1], edges[1:])
    )
    return float(np.diff(source.cdf(edges)) @ np.mean(a * a + a * b + b * b, axis=1) / 3)


def _design(request: Request) -> Params:
    raise ValueError("a curve is not designed; jscc.from_curve() makes a code of one")


SCHEME = Scheme(_design, sampling.integrate, decoders=("soft",), kind="curve")
