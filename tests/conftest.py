import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

from helpers import ROOT

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def test_driver(tmp_path_factory):
    """Builds the SoapySDR driver "jscctest", and hides every other driver from child processes."""
    build = tmp_path_factory.mktemp("soapy")
    for command in (["-S", ROOT / "tests/soapy", "-B", build, "-G", "Ninja"], ["--build", build]):
        subprocess.run(["cmake", *command], check=True, capture_output=True)
    return {"SOAPY_SDR_PLUGIN_PATH": str(build / "libjscctest.so"), "SOAPY_SDR_ROOT": str(build)}


@pytest.fixture
def hardware(test_driver, tmp_path):
    """The environment of a machine with the test radio, and sound devices backed by files.

    The device "microphone" reads microphone.raw; "loudspeaker" writes loudspeaker.raw. Both hold
    32-bit stereo at 48 kHz. Neither has a clock.
    """
    (tmp_path / "alsa.conf").write_text(
        f"""
        pcm.microphone {{ type plug slave {{ format S32_LE channels 2 rate 48000 pcm {{
            type file file "/dev/null" infile "{tmp_path}/microphone.raw" slave.pcm {{ type null }}
        }} }} }}
        pcm.loudspeaker {{ type plug slave {{ format S32_LE channels 2 rate 48000 pcm {{
            type file file "{tmp_path}/loudspeaker.raw" slave.pcm {{ type null }}
        }} }} }}
        """
    )
    return {
        **os.environ,
        **test_driver,
        "ALSA_CONFIG_PATH": str(tmp_path / "alsa.conf"),
        "GR_CONF_AUDIO_AUDIO_MODULE": "alsa",
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    }
