"""SDRs for a unit Gaussian source at the design SNR, computed apart from this package.

The paper's column is its exact series, good to 0.05 dB. The floors are 0.1 dB under what a NumPy
prototype of each scheme reached.
"""

import csv

from helpers import FIXTURES

with (FIXTURES / "expected_sdr.csv").open() as _file:
    _ROWS = list(csv.DictReader(_file))


def column(name):
    return [(int(row["n"]), float(row["snr_db"]), float(row[name])) for row in _ROWS if row[name]]
