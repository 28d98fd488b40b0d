"""Analysis beside SciPy and pyrato, and its peak memory. Arguments pick sections."""

import csv
import os
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pyfar
import pyrato
from scipy import signal
from scipy.io import wavfile

import velour
from benches.timing import VELOUR, Samples, command, race, room


def check(job: str, own: list[float], peer: list[float]) -> None:
    """The filters differ, so only the typical decay time has to agree."""
    if abs(np.median(np.divide(own, peer)) - 1) > 0.03:
        sys.exit(f"{job}: the decay times differ")


def t30_by_scipy(samples: Samples, rate: int) -> list[float]:
    """In nine octaves, with third-order filters and no care for noise."""
    times, found = np.arange(len(samples)) / rate, []
    for centre in 1000 * 2.0 ** np.arange(-4, 5):
        edges = [centre / 2**0.5, min(centre * 2**0.5, 0.499 * rate)]
        band = signal.sosfilt(signal.butter(3, edges, "band", fs=rate, output="sos"), samples)
        remaining = np.cumsum(band[::-1] ** 2)[::-1]
        levels = 10 * np.log10(remaining / remaining[0])
        span = (levels < -5) & (levels > -35)
        found.append(-60 / np.polyfit(times[span], levels[span], 1)[0])
    return found


def one() -> None:
    for rate, seconds, decay_s in [(48000, 2, 1.6), (44100, 0.6, 0.5), (96000, 8, 6)]:
        samples, size = room(rate, seconds, decay_s), f"{seconds} s at {rate / 1000:g} kHz"
        wavfile.write("room.wav", rate, samples)
        peer = partial(t30_by_scipy, samples, rate)
        bands = velour.analyze(samples, rate).channels[0].bands
        check(size, [band.t30_s or 0.0 for band in bands], peer())
        for figures, only, flag in [("all figures", None, ""), ("T30", ["t30"], "--only t30")]:
            own = partial(velour.analyze, samples, rate, only=only)
            race(f"{figures} of {size}, from Python", own, peer)
            race("the same by the command", partial(command, f"analyze room.wav {flag}"), peer)


def table_by_pyrato(paths: list[Path]) -> list[float]:
    """Works out EDT, T20, T30, C50, C80, D50 and centre time, and returns the T30s."""
    found = []
    bank = pyfar.dsp.filter.fractional_octave_bands(None, 1, 16000, (63, 4000), order=5)
    for path in paths:
        rate, samples = wavfile.read(path)
        bands = bank.process(pyfar.Signal(samples, rate), reset=True)
        curves = pyrato.edc.schroeder_integration(bands)
        curves = pyfar.dsp.normalize(curves)
        times = [
            pyrato.parameters.reverberation_time_linear_regression(curves, span)
            for span in ["EDT", "T20", "T30"]
        ]
        for early_ms in [50, 80]:
            pyrato.parameters.clarity(curves, early_ms)
        pyrato.parameters.definition(curves, 50)
        pyrato.parameters.center_time(curves)
        found += list(np.ravel(times[2]))
    return found


def many() -> None:
    Path("rooms").mkdir()
    paths = [Path(f"rooms/{seed:04}.wav") for seed in range(1000)]
    for seed, path in enumerate(paths):
        wavfile.write(path, 16000, room(16000, 0.8, 0.3 + 0.0004 * seed, seed))
    rows = csv.DictReader(command("analyze rooms --csv --only t30").splitlines())
    own = [float(row["t30_s"] or 0) for row in rows]
    check("the table", own[:350], table_by_pyrato(paths[:50]))
    for figures, flag in [
        ("pyrato's seven figures", "--only edt,t20,t30,c50,c80,d50,centre_time"),
        ("all of the table's figures", ""),
    ]:
        job = f"1,000 files of 0.8 s at 16 kHz, {figures}"
        table = partial(command, f"analyze rooms --csv {flag}")
        race(job, table, partial(table_by_pyrato, paths), runs=2)


def memory() -> None:
    """GNU time starts the command, since a child's peak includes the size of what forked it."""
    for seconds in [4, 20]:
        for name, first in [("a.wav", 0), ("b.wav", 16)]:
            channels = [room(48000, seconds, seconds / 2, first + seed) for seed in range(16)]
            wavfile.write(name, 48000, np.stack(channels, 1))
        for line in ["analyze a.wav", "compare a.wav b.wav"]:
            timed = ["/usr/bin/time", "-f", "%M", "-o", "peak", str(VELOUR), *line.split()]
            subprocess.run(timed, check=True, capture_output=True)
            peak = 1024 * int(Path("peak").read_text())
            files = sum(Path(name).stat().st_size for name in line.split()[1:])
            job = f"`{line.split()[0]}` on 16 channels of {seconds} s"
            print(f"| {job} | {peak / 1e6:.0f} MB | {files / 1e6:.0f} MB | {peak / files:.1f} |")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for section in [one, many, memory]:
            if section.__name__ in (sys.argv[1:] or [section.__name__]):
                section()
