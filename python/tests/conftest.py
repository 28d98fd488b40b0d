import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile

ROOT = Path(__file__).parents[2]
BINARY = os.environ.get("VELOUR", ROOT / "target/debug/velour")
RATE = 48000

ECHO = """input dry
output wet
param time = 10ms in 1ms..100ms  # Between <echoes>.
param feedback = 0.5 in 0..2
wet = (dry + feedback * wet) -> delay(time)
"""


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def command(*arguments):
    """What the command line prints."""
    done = subprocess.run(
        [BINARY, *map(str, arguments)], capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def rendered(patch, dry, *flags, rate=RATE, subtype="FLOAT"):
    soundfile.write("dry.wav", dry, rate, subtype)
    command("render", patch, "-i", "dry.wav", "-o", "wet.wav", *flags)
    return soundfile.read("wet.wav", dtype="float32")[0]


def noise(*shape, seed=0):
    return np.random.default_rng(seed).uniform(-0.5, 0.5, shape)


def room(t60, seconds, rate=RATE, seed=0):
    times = np.arange(int(seconds * rate)) / rate
    return (noise(len(times), seed=seed) * 10 ** (-3 * times / t60)).astype(np.float32)


def assert_same_bits(own, expected):
    assert own.dtype == np.float32 and own.shape == expected.shape
    assert np.abs(expected).max() > 0 and own.tobytes() == expected.tobytes()
