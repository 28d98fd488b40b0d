"""The built VST3 plug-in, in hosts that share no code with it."""

import json
import os
import subprocess
import zipfile
from pathlib import Path

import numpy as np
import pytest
import soundfile

ROOT = Path(__file__).parents[2]
BUILT = ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / "debug"


class Studio:
    """A folder in which `velour` runs. Audio is (channels, frames), as both hosts have it."""

    loader = str(BUILT / "plugin/Velour.vst3")

    def __init__(self, folder):
        self.folder = folder

    def velour(self, *arguments):
        command = [BUILT / "velour", *map(str, arguments)]
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr

    def export(self, name, text):
        (self.folder / f"{name}.vel").write_text(text)
        self.velour("plugin", f"{name}.vel", "-o", "out")
        return str(self.folder / f"out/{name}.vst3")

    def driven(self):
        soundfile.write(self.folder / "room.wav", self.noise(9000).T, 44100, "FLOAT")
        return self.export("driven", (ROOT / "tests/fixtures/driven.vel").read_text())

    def state(self, name):
        """That of a project which has the file `name` open."""
        self.velour("pack", name, "-o", "state.velpack")
        with zipfile.ZipFile(self.folder / "state.velpack", "a") as archive:
            extras = {"version": 1, "file": str(self.folder / name)}
            archive.writestr("velour-plugin.json", json.dumps(extras))
        return (self.folder / "state.velpack").read_bytes()

    def render(self, patch, dry, rate, *flags):
        soundfile.write(self.folder / "in.wav", dry.T, rate, "FLOAT")
        self.velour("render", patch, "-i", "in.wav", "-o", "out.wav", "--align", "--tail=0", *flags)
        return soundfile.read(self.folder / "out.wav", dtype="float32", always_2d=True)[0].T

    @staticmethod
    def noise(frames, channels=2):
        return np.random.default_rng(frames).uniform(-0.5, 0.5, (channels, frames)).astype("f4")

    @staticmethod
    def assert_same_sound(actual, expected):
        assert actual.shape == expected.shape
        assert np.abs(actual - expected).max() < 1e-5 * np.abs(expected).max()


@pytest.fixture
def studio(tmp_path, capfd):
    yield Studio(tmp_path)
    assert tuple(capfd.readouterr()) == ("", ""), "nothing may be printed in a host"


@pytest.fixture
def hall():
    return ROOT / "patches/hall.vel"
