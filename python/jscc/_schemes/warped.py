"""What the schemes share that send v = Phi(s / warp) of a Gaussian source."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from jscc._model import sampling
from jscc._model.params import Mapping, Params, Soft
from jscc._model.sources import normal_cdf, normal_quantile
from jscc._schemes.scheme import Option, Request, Scheme
from jscc._util.arrays import Floats

#: For the mappings with jumps. The least error from weak noise is at sqrt(3), but a narrower
#: warp spreads the samples more evenly over the arms.
WARP = 1.6


def scheme(
    design: Callable[..., Params], kind: str, leads_under_db: float = -math.inf, **options: Option
) -> Scheme:
    return Scheme(
        design,
        sampling.integrate,
        options,
        decoders=("soft",),
        sources=("gaussian",),
        leads_under_db=leads_under_db,
        kind=kind,
        limit=lambda source: source.support,
    )


def params(request: Request, mapping: Mapping) -> Params:
    soft = Soft(request.source.name, request.noise_std)
    return Params(request.n, mapping, limit=request.source.support, soft=soft)


def masses(cells: int) -> Floats:
    """The source's share in each of so many equal parts of v."""
    return np.diff(
        normal_cdf(WARP * normal_quantile(np.linspace(0, 1, cells + 1, dtype=np.float64)))
    )
