"""Times every command and every Python call on a small and a large input. Arguments pick by prefix.

Each figure is the least CPU time of some runs. The table is sorted by the large input's time.
"""

import inspect
import os
import re
import shutil
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from scipy import signal
from scipy.io import wavfile

import velour
from benches.timing import ROOT, Samples, command, cpu_seconds, room

RATE = 48000
RUNS = 3
# A job that takes longer is run once.
LONG_S = 1.0
# These wait for a sound card or an editor, and `benches/reload` and `benches/editor/run` time them.
INTERACTIVE = {"play", "lsp", "help"}

Job = tuple[str, Callable[[], object]]


@dataclass(frozen=True)
class Size:
    patch: str
    dry_s: float
    room_s: float
    channels: int
    sweep_s: float
    files: int


SMALL = Size("schroeder", dry_s=1, room_s=0.5, channels=1, sweep_s=1, files=2)
LARGE = Size("surround-hall", dry_s=60, room_s=6, channels=4, sweep_s=20, files=50)

COMMANDS = [
    "new out/new",
    "devices",
    "render patch.vel -i dry.wav -o out/wet.wav",
    "render patch.vel -i dry.wav -o out/wet.flac --loudness -23LUFS",
    "render patch.vel -i dry.wav -o out/wet.wav --rate 44.1kHz",
    "render patch.vel -i hits -o out/hits",
    "ir patch.vel -o out/ir.wav",
    "analyze room.wav",
    "analyze room.wav --bands third",
    "analyze room.wav --json --include decay_curve,decay_relief,ringing_by_octave",
    "analyze room.wav --plot out/sheet.png",
    "analyze room.wav --plot out/sheet.svg",
    "analyze hits --csv",
    "analyze patch.vel",
    "compare room.wav other.wav",
    "compare room.wav other.wav --plot out/sheet.png",
    "measure --recording take.wav --sweep sweep.wav -o out/room.wav",
    "fit fdn room.wav -o out/fit.vel",
    "fit fdn room.wav -o out/fit.vel --lines 8 --early-length 0ms",
    "fit flutter flutter.wav -o out/fit.vel",
    "optimize patch.vel --vary decay --like room.wav -o out/like.vel",
    "response patch.vel --csv",
    "modes patch.vel --rate 8kHz",
    "test patch.vel",
    "pack convolver.vel -o out/bundle.velpack",
    "unpack bundle.velpack -o out/unpacked",
    "plugin convolver.vel -o out",
    "check patch.vel",
    "check patch.vel --ranges",
    "check convolver.vel",
    "eval patch.vel decay",
    "eval patch.vel orthogonal(256) --json",
    "fmt --check patch.vel",
    "graph patch.vel",
    "bench patch.vel",
    "doc delay",
    "doc --markdown",
    "completions bash",
    "grammar",
]


@dataclass(frozen=True)
class Inputs:
    dry: Samples
    room: Samples
    other: Samples
    flutter: Samples
    sweep: Samples
    take: Samples


def write_inputs(size: Size) -> Inputs:
    def rooms(first: int) -> Samples:
        seeds = range(first, first + size.channels)
        return np.stack([room(RATE, size.room_s, 0.7 * size.room_s, seed) for seed in seeds], 1)

    dry = np.random.default_rng(0).uniform(-0.1, 0.1, (int(size.dry_s * RATE), 2))
    flutter = room(RATE, size.room_s, 0.2 * size.room_s)
    flutter[::1300] += 0.3 * 0.001 ** np.linspace(0, 1.2, len(flutter[::1300]))
    sweep, response = velour.sweep(RATE, size.sweep_s, tail=size.room_s), rooms(0)
    take = 0.02 * signal.fftconvolve(sweep[:, None], response, axes=0)
    inputs = Inputs(dry.astype("f4"), response, rooms(9), flutter, sweep, take.astype("f4"))
    for name, samples in vars(inputs).items():
        wavfile.write(f"{name}.wav", RATE, samples)
    Path("hits").mkdir()
    for seed in range(size.files):
        wavfile.write(f"hits/{seed}.wav", RATE, room(RATE, 0.3, 0.2, seed))
    shutil.copy(ROOT / f"patches/{size.patch}.vel", "patch.vel")
    convolver = f'input x\noutput y: {size.channels}\ny = x -> convolve(load("room.wav"))\n'
    Path("convolver.vel").write_text(convolver)
    command("test patch.vel --update")
    command("pack convolver.vel -o bundle.velpack")
    return inputs


def python_calls(size: Size, inputs: Inputs) -> Iterator[Job]:
    patch, convolver = velour.load("patch.vel"), velour.load("convolver.vel")
    hall, analysis = velour.example("hall"), velour.analyze(inputs.room, RATE)
    stream, blocks = patch.stream(RATE), np.array_split(inputs.dry, len(inputs.dry) // 128)
    freqs = np.geomspace(20, 20000, 2000)
    decays = iter(np.linspace(1, 2, 100))

    def heard(change: Callable[[], None]) -> None:
        change()
        stream.process(blocks[0])

    yield "load", partial(velour.load, "convolver.vel")
    yield "compile", partial(velour.compile, patch.text)
    yield "example", partial(velour.example, size.patch)
    yield "Patch.with_params", lambda: patch.with_params({"decay": next(decays)})
    yield "Patch.with_preset", partial(hall.with_preset, hall.presets[0])
    yield "Patch.latency", partial(patch.latency, 44100)
    yield "Patch.value", partial(patch.value, f"orthogonal({size.channels**4})")
    yield "Patch.render", partial(patch.render, inputs.dry, RATE)
    yield "Patch.ir", partial(patch.ir, RATE)
    yield "Patch.frequency_response", partial(patch.frequency_response, freqs, RATE)
    yield "Patch.group_delay", partial(patch.group_delay, freqs, RATE)
    gradient = partial(patch.frequency_response_gradient, freqs, RATE, "decay")
    yield "Patch.frequency_response_gradient", gradient
    yield "Patch.modes", partial(patch.modes, 8000)
    yield "Patch.stability", partial(patch.stability, RATE)
    yield "Patch.stream", partial(patch.stream, RATE)
    yield "Patch.pack", partial(convolver.pack, "out/bundle.velpack")
    yield "Patch.unpack", partial(convolver.unpack, "out/unpacked")
    yield "Stream.process", lambda: [stream.process(block) for block in blocks]
    yield "Stream.set", partial(heard, lambda: stream.set("decay", next(decays)))
    yield "Stream.set_tempo", partial(heard, lambda: stream.set_tempo(90 * next(decays)))
    yield "Stream.reload", partial(heard, partial(stream.reload, patch))
    yield "Stream.reset", stream.reset
    yield "analyze", partial(velour.analyze, inputs.room, RATE)
    yield "Analysis.rows", analysis.rows
    yield "Analysis.plot", partial(analysis.plot, "out/sheet.png")
    yield "compare", partial(velour.compare, inputs.room, inputs.other, RATE)
    yield "fit_fdn", partial(velour.fit_fdn, inputs.room, RATE)
    yield "fit_flutter", partial(velour.fit_flutter, inputs.flutter, RATE)
    yield "optimize", partial(velour.optimize, patch, "decay", like=(inputs.room, RATE))
    yield "sweep", partial(velour.sweep, RATE, size.sweep_s)
    yield "measure", partial(velour.measure, inputs.take, inputs.sweep, RATE)


def check_complete(jobs: list[Job]) -> None:
    commands = set(re.findall(r"^  ([a-z]+) ", command("--help"), re.MULTILINE)) - INTERACTIVE
    calls = {name for name, _ in inspect.getmembers(velour, inspect.isfunction)}
    for kind in [velour.Patch, velour.Stream]:
        methods = inspect.getmembers(kind, inspect.isfunction)
        calls |= {f"{kind.__name__}.{name}" for name, _ in methods if name[0] != "_"}
    missing = (commands - {line.split()[0] for line in COMMANDS}) | (calls - dict(jobs).keys())
    if missing:
        sys.exit(f"there is no case for {', '.join(sorted(missing))}")


def least_seconds(work: Callable[[], object]) -> float:
    times: list[float] = []
    while len(times) < RUNS and sum(times) < LONG_S:
        shutil.rmtree("out", ignore_errors=True)
        Path("out").mkdir()
        times.append(cpu_seconds(work))
    return min(times)


def time_all(size: Size) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        jobs = list(python_calls(size, write_inputs(size)))
        check_complete(jobs)
        jobs += [(f"velour {line}", partial(command, line)) for line in COMMANDS]
        prefixes = tuple(sys.argv[1:]) or ("",)
        return {name: least_seconds(work) for name, work in jobs if name.startswith(prefixes)}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    small, large = time_all(SMALL), time_all(LARGE)
    print("| Call | Small, ms | Large, ms |\n|---|---|---|")
    for name in sorted(large, key=lambda name: -large[name]):
        print(f"| `{name}` | {small[name] * 1e3:.1f} | {large[name] * 1e3:.1f} |")
