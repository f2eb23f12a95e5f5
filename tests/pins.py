"""The codes whose symbols are pinned in fixtures/pinned_codes.json, and a check of them.

As a script it needs only jscc, so other installations can run it: `python pins.py [SYMBOLS.npy]`.
With a file name it also writes there what each code makes of the same 1,000 samples.
"""

import json
import sys
from pathlib import Path

import numpy as np

import jscc

PINNED = json.loads((Path(__file__).parent / "fixtures" / "pinned_codes.json").read_text())
LONG_SAMPLES = 0.9 * np.sin(np.arange(1000.0) ** 2)


def check(pin):
    code = jscc.design(**pin["design"])
    assert f"{code._native.id:08x}" == pin["id"], pin["design"]
    np.testing.assert_allclose(code.encode(PINNED["samples"]), pin["symbols"], rtol=0, atol=1e-6)
    return code


if __name__ == "__main__":
    codes = [check(pin) for pin in PINNED["codes"]]
    if len(sys.argv) > 1:
        np.save(sys.argv[1], np.concatenate([code.encode(LONG_SAMPLES) for code in codes]))
    print(f"{len(codes)} pinned codes match under NumPy {np.__version__}")
