"""Zero-delay analog joint source-channel coding: one sample in n channel uses.

>>> code = design(n=3, snr_db=30)
>>> round(code.predict_sdr_db(30))
71
"""

from . import _core
from ._code import Code, load
from ._design import design
from ._limits import opta_db

__version__: str = _core.version
__all__ = ["Code", "__version__", "design", "load", "opta_db"]
