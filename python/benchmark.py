"""Run by `benches/python`. Each figure is the best of some runs, which are taken in turn."""

import json
import os
import subprocess
import threading
import time
import timeit
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from signal import SIGINT, default_int_handler, raise_signal
from signal import signal as on_signal

import numpy as np
import pedalboard
from scipy import signal

import velour

RATE = 48000
SECONDS = 60
RUNS = 7
PATCHES = Path(__file__).parents[1] / "patches"


def timed(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def best(*measures):
    return np.min([[measure() for measure in measures] for _ in range(RUNS)], axis=0)


def noise(*shape):
    return np.random.default_rng(0).uniform(-0.5, 0.5, shape).astype(np.float32)


def against_the_engine(path):
    patch = velour.load(path)
    dry = noise(SECONDS * RATE, sum(patch.inputs.values()))

    def bare():
        bench = subprocess.check_output([os.environ["VELOUR"], "bench", path, "--json"])
        return json.loads(bench)["ns_per_frame"] * 1e-9 * len(dry)

    def render(_=None):
        patch.render(dry, RATE, tail=0)

    with ThreadPoolExecutor(2) as pool:
        engine, one, two = best(
            bare, lambda: timed(render), lambda: timed(lambda: list(pool.map(render, range(2))))
        )
    print(
        f"{path.stem:8} a render takes {one / engine:.2f} of the engine's time "
        f"({engine / len(dry) * 1e9:.0f} ns a frame); two threads take {two / one / 2:.2f} of one's"
    )


def convolution(seconds):
    response, dry = noise(int(seconds * RATE)), noise(SECONDS * RATE)
    text = 'input x\noutput y\nparam h = load("h.wav")\ny = x -> convolve(h)'
    patch = velour.compile(text, {"h": (response, RATE)})
    peer = pedalboard.Convolution(response, sample_rate=RATE)
    own, board, scipy = best(
        lambda: timed(lambda: patch.render(dry, RATE, tail=0)),
        lambda: timed(lambda: peer(dry, RATE)),
        lambda: timed(lambda: signal.oaconvolve(dry, response)),
    )
    print(
        f"a response of {seconds:4} s: {own * 1e3:.0f} ms; "
        f"pedalboard takes {board / own:.2f} of that, and SciPy's oaconvolve {scipy / own:.2f}"
    )


def new_values(name, patch, values):
    calls = 1000
    seconds = min(timeit.repeat(lambda: patch.with_params(values), number=calls, repeat=RUNS))
    print(f"with_params of {name}: {seconds / calls * 1e6:.1f} µs")


def interruption(name, work):
    on_signal(SIGINT, default_int_handler)
    start = time.perf_counter()
    threading.Timer(3, raise_signal, [SIGINT]).start()
    try:
        work()
    except KeyboardInterrupt:
        print(f"Ctrl-C ends {name} after {time.perf_counter() - start - 3:.2f} s")


hall = velour.example("hall", {"decay": 8, "mix": 1})
cathedral = hall.ir(RATE)
interruption("a render", lambda: velour.example("modal-plate").ir(RATE, 3000))
interruption("a fit", lambda: velour.fit_fdn(cathedral, RATE))
for name in ["hall", "plate", "spring", "fdn"]:
    against_the_engine(PATCHES / f"{name}.vel")
new_values("two numbers", velour.example("room"), {"decay": 2.0, "size": 1.5})
network = """use std.reverb
input x
output y
param times = geometric(16, 20ms, 60ms)
y = x -> fdn(times, 1s, hadamard(16)) -> sum()"""
new_values("16 times", velour.compile(network), {"times": np.linspace(0.02, 0.06, 16)})
for length in [0.1, 2, 10]:
    convolution(length)
