"""Linear analysis beside NumPy, and the optimiser's jobs. Arguments pick sections.

Each time is the CPU time of all threads. The ratio is the peer's time divided by Velour's.
"""

import json
import os
import sys
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import velour
from benches.timing import ROOT, command, cpu_seconds, race

RATE = 48000
NETWORK = """input dry
output wet
param decay = 1.44s
param matrix = orthogonal({n}, seed: {seed})
param feed = 2 * random({n}, seed: {seed} + 10) - 1
param pickup = 2 * random({n}, seed: {seed} + 20) - 1
let lengths = round({low} + {span} * ((0..{n}) + random({n}, seed: {seed} + 30)) / {n})
let gains = 0.001 ^ (lengths / (decay * sample_rate))
lines = (dry * feed + lines -> mix(matrix)) -> delay(lengths * 1smp) * gains
wet = (lines * pickup) -> sum()"""
ROOM = """use std.reverb
input dry
output wet
param times = {125Hz: 1s, 250Hz: 1s, 500Hz: 1s, 1kHz: 1s, 2kHz: 1s, 4kHz: 1s, 8kHz: 1s}
param level = 0dB
wet = dry -> fdn(primes(8, 19ms, 67ms), times, orthogonal(8)) -> sum() -> gain(level)"""


def network(lines: int, low: int, high: int, seed: int = 1) -> velour.Patch:
    return velour.compile(NETWORK.format(n=lines, low=low, span=high - low, seed=seed))


def values(patch: velour.Patch, *names: str) -> list[NDArray[np.float64]]:
    return [np.asarray(patch.value(name), np.float64) for name in names]


def error_db(own: NDArray[np.complex128], expected: NDArray[np.complex128]) -> str:
    return f"{20 * np.log10(np.abs(own - expected).max() / np.abs(expected).max()):.0f} dB"


def response_of(lines: int) -> None:
    patch, freqs = network(lines, 800, 2100), np.linspace(0, RATE / 2, 10_000)
    names = "matrix", "feed", "pickup", "lengths", "gains"
    matrix, feed, pickup, lengths, gains = values(patch, *names)

    def solved() -> NDArray[np.complex128]:
        inverses = np.exp(2j * np.pi * np.outer(freqs, lengths) / RATE) / gains
        outputs = np.linalg.solve(inverses[:, :, None] * np.eye(lines) - matrix, feed)
        return np.asarray(outputs @ pickup, np.complex128)

    error = error_db(patch.frequency_response(freqs, RATE)[:, 0, 0], solved())
    job = f"response of {lines} lines at 10,000 frequencies, within {error} of NumPy"
    race(job, lambda: patch.frequency_response(freqs, RATE), solved, 3)


def responses() -> None:
    for lines in (4, 8, 16, 64):
        response_of(lines)


def stability() -> None:
    def seconds(path: Path) -> float:
        patch = velour.load(path)
        return min(cpu_seconds(lambda: patch.stability(RATE)) for _ in range(3))

    slowest, path = max((seconds(path), path) for path in ROOT.glob("patches/*.vel"))
    print(f"stability of the slowest example, {path.stem}: {slowest * 1e3:.1f} ms")


def modes_of(lines: int, low: int, high: int) -> None:
    patch, found = network(lines, low, high), []
    seconds = cpu_seconds(lambda: found.append(patch.modes(RATE)))
    poles, residues, rendered = found[0].poles, found[0].residues[:, 0, 0], patch.ir(RATE, 1.0)
    frames = np.argsort(-np.abs(rendered))[:2000:10]
    summed = np.array([(residues * poles**frame).sum() for frame in frames])
    error = error_db(summed, rendered[frames].astype(np.complex128))
    print(f"{len(poles)} poles of {lines} lines: {seconds:.2f} s, within {error} of the render")


def modes() -> None:
    for sizes in [(8, 800, 1700), (16, 300, 950), (16, 3000, 9500), (64, 800, 2350)]:
        modes_of(*sizes)


def least_ringing(lines: int, seed: int) -> None:
    start, found = network(lines, 800, 2100, seed), []
    vary = ["matrix", "feed", "pickup"]
    seconds = cpu_seconds(lambda: found.append(velour.optimize(start, vary, minimize="ringing")))
    changes = []
    for decay in (1.44, 4):
        both = [own.with_params({"decay": decay}) for own in (start, found[0].patch)]
        before, after = (velour.analyze(own, RATE).channels[0].ringing for own in both)
        changes.append(f"{before:.2f} to {after:.2f} at {decay} s")
    print(f"ringing of {lines} lines: {', '.join(changes)}, in {seconds:.2f} s", flush=True)


def ringing() -> None:
    for lines, seeds in [(6, 10), (16, 3)]:
        for seed in range(seeds):
            least_ringing(lines, seed)


def like(path: Path) -> None:
    """T30 is measured afresh from the patch that was written."""
    Path("room.vel").write_text(ROOM)
    seconds = cpu_seconds(
        lambda: command(f"optimize room.vel --vary times,level --like {path} -o like.vel")
    )
    compared = json.loads(command(f"analyze {path} --json --only t30"))
    own = json.loads(command(f"analyze like.vel --json --only t30 --rate {compared['rate']}"))
    pairs = zip(compared["channels"][0]["bands"], own["channels"][0]["bands"], strict=True)
    errors = [
        abs(band["t30_s"] / room["t30_s"] - 1)
        for room, band in pairs
        if 250 <= room["centre_hz"] <= 8000 and room["t30_s"]
    ]
    print(f"like {path.stem}: T30 within {max(errors):.1%}, in {seconds:.2f} s", flush=True)


def rooms() -> None:
    """Needs `VELOUR_DATA`."""
    names = "living_room", "colonial_bedroom", "st_lawrence_church", "spokane_womans_club"
    for name in (*names, "jack_lyons_hall_bformat", "arena", "railroad_tunnel", "york_minster"):
        like(Path(os.environ["VELOUR_DATA"]) / f"rirs/{name}.wav")


def main() -> None:
    sections = {own.__name__: own for own in [responses, stability, modes, ringing, rooms]}
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for name in sys.argv[1:] or sections:
            sections[name]()


if __name__ == "__main__":
    main()
