"""What the Python benchmarks share: CPU time, the binary, and rooms to work on."""

import os
import resource
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import signal

Samples = NDArray[np.float32]

ROOT = Path(__file__).resolve().parents[1]
VELOUR = Path(os.environ["VELOUR"]).resolve()
RUNS = 7


def cpu_seconds(work: Callable[[], object]) -> float:
    """Of all threads and child processes."""

    def now() -> float:
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.process_time() + children.ru_utime + children.ru_stime

    start = now()
    work()
    return now() - start


def row(job: str, own_s: float, peer_s: float) -> None:
    times = f"{own_s * 1e3:.1f} ms | {peer_s * 1e3:.1f} ms"
    print(f"| {job} | {times} | {peer_s / own_s:.2f} |", flush=True)


def race(job: str, own: Callable[[], object], peer: Callable[[], object], runs: int = RUNS) -> None:
    """Prints the least time of each over some runs, which are taken in turn."""
    row(job, *np.min([[cpu_seconds(own), cpu_seconds(peer)] for _ in range(runs)], axis=0))


def command(line: str) -> str:
    return subprocess.run(
        [VELOUR, *line.split()], check=True, capture_output=True, text=True
    ).stdout


def room(rate: int, seconds: float, decay_s: float, seed: int = 0) -> Samples:
    """A direct sound and a tail whose treble dies sooner, over a noise floor."""
    frames = int(rate * seconds)
    bass, treble, floor = np.random.default_rng(seed).standard_normal((3, frames))
    fall = 0.001 ** (np.arange(frames) / rate / decay_s)
    bass = signal.sosfilt(signal.butter(1, 1500, fs=rate, output="sos"), bass)
    samples = 0.1 * bass * fall + 0.04 * treble * fall**1.6 + 1e-5 * floor
    samples[0] += 0.5
    return np.asarray(samples, np.float32)
