"""Tests, rooms and convolution beside their peers. Arguments pick sections.

Each figure is the least CPU time of all threads over some runs, which are taken in turn. The ratio
is the peer's time divided by Velour's.
"""

import ctypes
import json
import os
import subprocess
import sys
import tempfile
from itertools import product
from pathlib import Path

import numpy as np
import pyroomacoustics as pra
from numpy.typing import NDArray
from scipy import signal
from scipy.io import wavfile

import velour
from benches.timing import ROOT, Samples, command, cpu_seconds, race, row

RATE = 48000
ZITA = ROOT / "benches/peers/zita.cpp"
CONVOLVER = 'input x\noutput y{width}\nparam h = load("h.wav")\ny = x -> convolve(h)'
OCTAVES = {125: 0.1, 250: 0.14, 500: 0.2, 1000: 0.26, 2000: 0.3, 4000: 0.36, 8000: 0.4}


def noise(seconds: float, seed: int = 0) -> Samples:
    return np.random.default_rng(seed).uniform(-0.5, 0.5, int(seconds * RATE)).astype(np.float32)


def decaying_noise(seconds: float) -> Samples:
    samples = noise(seconds, 1)
    return (0.05 * samples * 0.001 ** np.linspace(0, 1, len(samples))).astype(np.float32)


def check(job: str, own: Samples, peer: Samples, limit_db: float) -> None:
    """The shorter is taken to end in silence."""
    frames = max(len(own), len(peer))
    own, peer = (np.pad(x.reshape(len(x), -1), [(0, frames - len(x)), (0, 0)]) for x in (own, peer))
    residual_db = 20 * np.log10(np.linalg.norm(own - peer) / np.linalg.norm(peer) + 1e-20)
    if residual_db > limit_db:
        sys.exit(f"{job}: the results differ by {residual_db:.1f} dB")


def many_tests(kind: str, clause: str) -> None:
    """The peer is ten runs of a file with a tenth of the tests."""
    patch = "input x\noutput y\nparam t = 5ms\ny = x -> comb(t, 0.5)\n"
    for count in [60, 600]:
        blocks = (
            f'test "case {n}" {{\n    set t = {n + 20}smp\n    length 50ms\n    {clause}\n}}\n'
            for n in range(count)
        )
        Path(f"{kind}{count}.vel").write_text(patch + "".join(blocks))
        command(f"test {kind}{count}.vel --update")
    race(
        f"`velour test` on 600 {kind} in one file, against ten runs on 60",
        lambda: command(f"test {kind}600.vel"),
        lambda: [command(f"test {kind}60.vel") for _ in range(10)],
    )


def tests() -> None:
    many_tests("figures", "expect peak < 6dB")
    many_tests("goldens", "expect golden")


def room(order: int, rate: int, has_bands: bool) -> None:
    """Ten rooms of different sizes, each with three microphones."""
    curve = "{" + ", ".join(f"{hertz}Hz: {share}" for hertz, share in OCTAVES.items()) + "}"
    losses = f"absorption: {curve}, air: true" if has_bands else "absorption: 0.25"
    patch = velour.compile(f"""input x
        output y: 3
        param size = [6m, 5m, 3m]
        param source = [1m, 1m, 1m]
        param mics = [[2m, 2m, 1m], [3m, 2m, 1m], [4m, 2m, 1m]]
        y = x -> convolve([shoebox(size, source, mic, {losses}, order: {order}) for mic in mics])""")
    random = np.random.default_rng(order)
    sizes = random.uniform([4, 3, 2.4], [10, 8, 4], (10, 3))
    rooms = [(size, size * random.uniform(0.1, 0.9, (4, 3))) for size in sizes]

    def own() -> list[Samples]:
        values = ({"size": size, "source": at[0], "mics": at[1:]} for size, at in rooms)
        return [patch.with_params(own).ir(rate) for own in values]

    def peer() -> list[list[list[Samples]]]:
        bands = {"coeffs": list(OCTAVES.values()), "center_freqs": list(OCTAVES)}
        responses = []
        for size, places in rooms:
            walls = pra.Material(bands if has_bands else 0.25)
            box = pra.ShoeBox(
                size, rate, materials=walls, max_order=order, air_absorption=has_bands
            )
            box.add_source(places[0]).add_microphone_array(places[1:].T).compute_rir()
            responses.append(box.rir)
        return responses

    job = f"10 `shoebox` rooms of order {order} at {rate // 1000} kHz"
    job += f"{', with bands and air' if has_bands else ''}, against pyroomacoustics"
    # The peer is late by half of its interpolator, has a highpass, and splits bands its own way.
    band = signal.butter(4, [200, 3000], "bandpass", fs=rate, output="sos")
    late = pra.constants.get("frac_delay_length") // 2
    for mine, theirs in zip(own(), peer(), strict=True):
        pair = (
            signal.sosfilt(band, np.pad(x, (0, rate))) for x in (mine[:, 0], theirs[0][0][late:])
        )
        check(job, next(pair), next(pair), -20)
    race(job, own, peer)


def rooms() -> None:
    for has_bands, order, rate in product([False, True], [3, 12, 32], [16000, 48000]):
        room(order, rate, has_bands)


def sparse_fir(call: str, width: int) -> None:
    fir = velour.compile(f"input x\noutput y: {width}\ny = x -> {call}")
    convolver = velour.compile(CONVOLVER.format(width=f": {width}"), {"h": (fir.ir(RATE), RATE)})
    dry, job = noise(30), f"`{call}`, against `convolve`"
    check(job, fir.render(dry, RATE, tail=0), convolver.render(dry, RATE, tail=0), -100)
    race(job, lambda: fir.render(dry, RATE, tail=0), lambda: convolver.render(dry, RATE, tail=0))


def sparse() -> None:
    sparse_fir("velvet(2.5s, 2kHz, t60: 2.5s)", 1)
    sparse_fir("velvet([0.7s, 0.9s], 1.5kHz)", 2)
    sparse_fir("velvet(120ms, 2kHz)", 1)
    sparse_fir("velvet(30ms, 1kHz)", 1)
    sparse_fir("taps(1.2s * random(4000), random(4000, seed: 1) - 0.5)", 1)
    sparse_fir("taps(0.4s * random(250), random(250, seed: 1) - 0.5)", 1)


def cascade(name: str, table: NDArray[np.float64]) -> None:
    chain = " -> ".join(f"biquad(b: {own[:3]}, a: {own[3:]})" for own in table.tolist())
    whole, apart = (
        velour.compile(f"input x\noutput y\ny = x -> {call}")
        for call in [f"sos({table.tolist()})", chain]
    )
    dry, job = noise(30), f"`sos` of {name}, against as many `biquad`s"
    check(job, whole.render(dry, RATE, tail=0), apart.render(dry, RATE, tail=0), -100)
    race(job, lambda: whole.render(dry, RATE, tail=0), lambda: apart.render(dry, RATE, tail=0))


def cascades() -> None:
    cascade("a lowpass of order 8", signal.butter(8, 3000, fs=RATE, output="sos"))
    cascade("a bandpass of order 12", signal.butter(6, [500, 4000], "band", fs=RATE, output="sos"))
    cascade("a highpass of order 4", signal.cheby1(4, 1, 120, "high", fs=RATE, output="sos"))


def render(seconds: float) -> None:
    """Both give the whole convolution. From files, SciPy's start-up is not counted."""
    response, dry = decaying_noise(seconds), noise(30)
    patch = velour.compile(CONVOLVER.format(width=""), {"h": (response, RATE)})
    job = f"30 s convolved with {seconds} s"
    check(job, patch.render(dry, RATE), signal.oaconvolve(dry, response), -100)
    race(
        f"{job} from Python, against `oaconvolve`",
        lambda: patch.render(dry, RATE),
        lambda: signal.oaconvolve(dry, response),
    )

    def peer() -> None:
        wet = signal.oaconvolve(wavfile.read("dry.wav")[1], wavfile.read("h.wav")[1])
        wavfile.write("peer.wav", RATE, wet)

    Path("p.vel").write_text(CONVOLVER.format(width=""))
    wavfile.write("h.wav", RATE, response)
    wavfile.write("dry.wav", RATE, dry)
    race(
        f"{job} by `velour render`, against the same",
        lambda: command("render p.vel -i dry.wav -o wet.wav"),
        peer,
    )
    check(job, wavfile.read("wet.wav")[1], wavfile.read("peer.wav")[1], -100)


def renders() -> None:
    for seconds in [0.1, 0.2, 0.5, 1.5, 4, 10]:
        render(seconds)


def live() -> None:
    """Both are called from native code, with 128 frames at a time."""
    driver = f"""#include "{ZITA}"
        extern "C" void run_all(void *convolver, float *input, float *output, int frames) {{
            for (int at = 0; at < frames; at += 128) run(convolver, input + at, output + at, 128);
        }}"""
    flags = "-O3 -march=native -shared -fPIC -x c++ - -o zita.so -lzita-convolver"
    subprocess.run(["g++", *flags.split()], input=driver, text=True, check=True)
    zita = ctypes.CDLL("./zita.so")
    zita.create.restype = ctypes.c_void_p
    dry = noise(16)
    Path("p.vel").write_text(CONVOLVER.format(width=""))
    for seconds in [0.5, 4, 10]:
        response, wet = decaying_noise(seconds), np.empty_like(dry)
        wavfile.write("h.wav", RATE, response)
        convolver = ctypes.c_void_p(zita.create(response.ctypes, len(response), 128))

        def peer(convolver: ctypes.c_void_p = convolver, wet: Samples = wet) -> None:
            zita.run_all(convolver, dry.ctypes, wet.ctypes, len(dry))

        job = f"16 s convolved live with {seconds} s, against zita-convolver"
        peer()
        check(job, velour.load("p.vel").render(dry, RATE, tail=0), wet, -100)
        times = [
            [
                json.loads(command("bench p.vel --json"))["ns_per_frame"] * len(dry) / 1e9,
                cpu_seconds(peer),
            ]
            for _ in range(3)
        ]
        row(job, *np.min(times, axis=0))
        zita.destroy(convolver)


def main() -> None:
    sections = {own.__name__: own for own in [tests, rooms, sparse, cascades, renders, live]}
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for name in sys.argv[1:] or sections:
            sections[name]()


if __name__ == "__main__":
    main()
