"""The files behind the `hardware` fixture's radio and sound devices."""

from pathlib import Path

import numpy as np


def device(extra=""):
    return ["--device", f"driver=jscctest,path={Path.cwd()}/air{extra}", "--freq", "433.5e6"]


def write_microphone(seconds, hz=700):
    tone = 0.2 * np.sin(2 * np.pi * hz / 48000 * np.arange(48000 * seconds))
    (np.repeat(tone, 2) * 2**31).astype("<i4").tofile("microphone.raw")


def read_loudspeaker():
    """What was played, without the silences that a card with no clock makes the bridge add."""
    played = np.fromfile("loudspeaker.raw", "<i4")[::2] / 2**31
    return played[played != 0]
