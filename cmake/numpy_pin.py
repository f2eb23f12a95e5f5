"""A build plugin that keeps pip from replacing the NumPy that GNU Radio was built with.

A newer SciPy or matplotlib would pull in NumPy 2, under which a GNU Radio built for NumPy 1 no
longer imports. A wheel built without GNU Radio gets no such limit.
"""

import subprocess
import sys
from collections.abc import Mapping

_PROBE = "import gnuradio.gr, numpy; print(numpy.__version__)"


def dynamic_metadata(
    settings: Mapping[str, list[str]], project: Mapping[str, object]
) -> dict[str, list[str]]:
    # -E looks past pip's build isolation.
    probe = subprocess.run([sys.executable, "-E", "-c", _PROBE], capture_output=True, text=True)
    pin = ",<2" if probe.returncode == 0 and probe.stdout.startswith("1.") else ""
    return {"dependencies": [f"numpy>=1.21{pin}", *settings["others"]]}


def dynamic_wheel(settings: Mapping[str, list[str]]) -> dict[str, bool]:
    return {"dependencies": True}
