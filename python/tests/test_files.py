"""What the package writes replaces no input, and the advice for arrays in files works."""

import os
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import soundfile
from conftest import ECHO, RATE, ROOT, room

import velour


def test_no_input_and_no_read_only_file_is_replaced() -> None:
    velour.compile(ECHO).pack("echo.velpack")
    patch = velour.load("echo.velpack").with_params({"feedback": 0.1})
    with pytest.raises(velour.Error, match="is an input"):
        patch.pack("echo.velpack")
    for path, write in [
        (Path("old.velpack"), patch.pack),
        (Path("old.svg"), velour.analyze(room(0.3, 0.5), RATE).plot),
    ]:
        path.write_text("earlier")
        path.chmod(0o444)
        with pytest.raises(velour.Error, match="read-only"):
            write(path)
        assert path.read_text() == "earlier"


def test_the_advised_command_makes_a_wav_of_the_same_samples() -> None:
    response = np.stack([room(0.3, 0.1, seed=seed) for seed in range(2)], 1)
    np.save("a.npy", response.T)
    np.savez("b.npz", rate=RATE, response=response)
    scipy.io.savemat("c.mat", {"fs": RATE, "h": response})
    np.savetxt("d.txt", response, header="An export\n4800 frames")
    timed = np.column_stack([np.arange(len(response)) / RATE, response])
    np.savetxt("e.csv", timed, delimiter=",", header="time,left,right", comments="")
    Path("f.csv").write_text(Path("e.csv").read_text().replace(",", ";").replace(".", ","))
    binary = os.environ.get("VELOUR", ROOT / "target/debug/velour")
    for path in sorted(Path().iterdir()):
        done = subprocess.run(
            [binary, "analyze", path], capture_output=True, text=True, check=False
        )
        subprocess.run([sys.executable, *shlex.split(done.stderr.split("`")[1])[1:]], check=True)
        assert soundfile.read(path.with_suffix(".wav"))[0] == pytest.approx(response), path
