"""How close what was heard is to what was sent."""

from __future__ import annotations

import contextlib
import importlib.util
from dataclasses import dataclass

import numpy as np

from jscc._studies.contest.audio import Track
from jscc._studies.tally import Reader, Score

#: Narrowband PESQ (ITU-T P.862) is for speech at this rate.
PESQ_RATE = 8000
#: It is made for a few sentences at a time, and its tables overflow on a long recording.
_PESQ_SECONDS = 12


@dataclass(frozen=True)
class Scores:
    sdr_db: float | None
    #: From 1 (bad) to 4.5 (as sent). None without the package, or without speech.
    pesq: float | None


def have_pesq() -> bool:
    return importlib.util.find_spec("pesq") is not None


def _pesq(reference: Track, heard: Track) -> float | None:
    import pesq

    pieces = -(-reference.count // (_PESQ_SECONDS * PESQ_RATE))
    readers, scores = [Reader(track.blocks()) for track in (reference, heard)], []
    for _ in range(pieces):
        sent, received = (reader.take(reference.count // pieces) for reader in readers)
        if not sent.any():
            continue
        if not received.any():  # It scales each to a set level, which silence has not.
            scores.append(1.0)
            continue
        with contextlib.suppress(pesq.NoUtterancesError, pesq.BufferTooShortError):
            scores.append(pesq.pesq(PESQ_RATE, sent, received, "nb"))
    return float(np.mean(scores)) if scores else None


def judge(reference: Track, heard: Track, rate: int) -> Scores:
    score = Score()
    for sent, received in zip(reference.blocks(), heard.blocks(), strict=True):
        score.add(sent, received)
    return Scores(
        score.sdr_db, _pesq(reference, heard) if rate == PESQ_RATE and have_pesq() else None
    )
