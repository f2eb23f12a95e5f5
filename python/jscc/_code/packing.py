"""Long lists of numbers as short text, for code files. docs/code-file.md defines the form."""

from __future__ import annotations

import base64

import numpy as np

#: Narrowest first.
_TYPES = ("f2", "f4", "f8")


def pack(numbers: tuple[float, ...]) -> str:
    exact = np.array(numbers)
    with np.errstate(over="ignore"):
        name = next(name for name in _TYPES if np.array_equal(exact.astype(name), exact))
    return f"{name}:{base64.b64encode(exact.astype('<' + name).tobytes()).decode()}"


def unpack(text: str, what: str) -> tuple[float, ...]:
    name, _, content = text.partition(":")
    try:
        if name in _TYPES:
            return tuple(
                map(float, np.frombuffer(base64.b64decode(content, validate=True), "<" + name))
            )
    except ValueError:
        pass
    raise ValueError(f"{what} must be a list of numbers, or those packed as text")
