"""An optimiser whose answer is the same on every machine.

Two ends that design alike must agree to the last bit, whatever their SciPy or CPU. So this
search only visits round binary numbers, and only moves for a gain far above rounding error.
Changing anything here changes the codes, which are fixed for good.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache

#: A cost must fall below this share of the best so far.
BETTER = 1 - 1e-5

_STEPS_PER_OCTAVE = 256


def snap(value: float) -> float:
    """The nearest number with 12 significant bits."""
    fraction, exponent = math.frexp(value)
    return math.ldexp(round(fraction * 2**12), exponent - 12)


def snap_down(value: float) -> float:
    """To 16 significant bits, for gains: it must not take the power over its budget."""
    fraction, exponent = math.frexp(value * (1 + 1e-12))
    return math.ldexp(math.floor(fraction * 2**16), exponent - 16)


def minimise(
    cost: Callable[..., float], start: Sequence[float], strides: Sequence[int], halvings: int
) -> tuple[float, tuple[float, ...]]:
    """Pattern search over positive arguments; returns the least cost and its arguments.

    Strides are in 256ths of an octave. A stride of 0 holds its argument.
    """

    def arguments(point: tuple[int, ...]) -> tuple[float, ...]:
        return tuple(
            snap(x * 2 ** (k / _STEPS_PER_OCTAVE)) if stride else x
            for x, k, stride in zip(start, point, strides, strict=True)
        )

    @cache
    def cost_at(point: tuple[int, ...]) -> float:
        return cost(*arguments(point))

    best = (0,) * len(start)
    for halving in range(halvings + 1):
        for _ in range(12):
            before = best
            for axis, stride in enumerate(strides):
                for move in (stride >> halving, -(stride >> halving)):
                    tried = (*best[:axis], best[axis] + move, *best[axis + 1 :])
                    if cost_at(tried) < BETTER * cost_at(best):
                        best = tried
                        break
            if best == before:
                break
    return cost_at(best), arguments(best)
