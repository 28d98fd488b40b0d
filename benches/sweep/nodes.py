"""Times every built-in node and function on a small and a large input. Arguments pick names.

Each figure is the least CPU time of some runs at 48 kHz. The table is sorted by the time from text
to one second of audio.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
import warnings
import wave
from pathlib import Path
from typing import NamedTuple

import numpy as np

import velour

RATE = 48000
RUNS = 3
# A render is repeated until it has taken this long.
RENDER_S = 0.05
WIDE = 16

# What a case may use. `x` has one channel in a small case, and `WIDE` in a large one.
VALUES = {
    "i": f"0..{WIDE}",
    "many": "0..20000",
    "short": 'load("short.wav")',
    "long": 'load("long.wav")',
    "slope": "{60Hz: 4dB, 250Hz: -2dB, 1kHz: 3dB, 4kHz: -5dB, 15kHz: -12dB}",
    "decay": "{125Hz: 2.4s, 1kHz: 1.7s, 8kHz: 0.6s}",
    "early": "shoebox([5m, 4m, 3m], [1m, 2m, 1.1m], [3.5m, 1m, 1.6m], order: 4)",
    "hall": "shoebox([21m, 13m, 7m], [4m, 6m, 1.5m], [15m, 5m, 1.2m], order: 40)",
    "bridge": "scale_bridge(4, 20ms)",
    "corrected": 'scale_bridge(9.5, 90ms, speaker: load("short.wav"), microphone: load("short.wav"))',
}


def modulated(name: str, arguments: str, depth: str) -> tuple[str, str]:
    return f"{name}(x, {arguments})", f"{name}(x, {arguments}, mod: sine(0.7Hz), depth: {depth})"


def twice(expression: str) -> tuple[str, str]:
    return expression, expression


# The small and the large case of each. These give signals.
NODES = {
    "delay": modulated("delay", "41ms", "2ms"),
    "allpass": modulated("allpass", "13ms, 0.6", "1ms"),
    "comb": modulated("comb", "29ms, 0.7", "1ms"),
    "ripple": ("ripple(x, 3ms, 0.4)", "ripple(x, 1ms + i * 0.37ms, 0.4)"),
    "pitch_shift": ("pitch_shift(x, 5st)", "pitch_shift(x, (i - 7.5) * 2st, window: 120ms)"),
    "align": twice("align(x, x -> decimate(2) -> interpolate(2))"),
    **{n: modulated(n, "900Hz", "1") for n in ["lowpass", "highpass", "bandpass", "notch"]},
    **{n: modulated(n, "900Hz, 4dB", "3dB") for n in ["peak", "lowshelf", "highshelf"]},
    **{
        n: (f"{n}(x, 700Hz, 3)", f"{n}(x, 700Hz, 12)")
        for n in ["butter_lowpass", "butter_highpass"]
    },
    "onepole": twice("onepole(x, 0.8)"),
    "dc_block": twice("dc_block(x)"),
    "biquad": twice("biquad(x, [0.7, -0.5, 0.1], [1, -0.9, 0.3])"),
    "sos": (
        "sos(x, [[0.2, 0.4, 0.2, 1, -0.4, 0.2]])",
        "sos(x, [[0.2, 0.4, 0.2, 1, -0.4, 0.2] for k in 0..20])",
    ),
    "resonators": (
        "resonators(x, [220Hz, 563Hz, 1170Hz], 1s, 0.01)",
        "resonators(x[0], 20Hz + many * 1Hz, 2s, 0.001)",
    ),
    "absorb": ("absorb(x, 30ms, 1.5s)", "absorb(x, 30ms + i * 3ms, decay)"),
    "equalizer": ("equalizer(x, {200Hz: 2dB, 5kHz: -4dB})", "equalizer(x, slope)"),
    "convolve": ("convolve(x, short)", "convolve(x[0..2], long)"),
    "minphase_fir": (
        "minphase_fir(x, slope, taps: 256)",
        "minphase_fir(x[0..2], long, taps: 32768)",
    ),
    "velvet": ("velvet(x, 25ms, 1.2kHz)", "velvet(x, 1.8s, 3kHz, t60: 1.5s)"),
    "taps": (
        "taps(x, [7ms, 19ms, 31ms], [0.8, -0.5, 0.3])",
        "taps(x, 900ms * random(3000), random(3000, seed: 1) - 0.5)",
    ),
    "tube": ("tube(x, 4m, 2cm)", "tube(x, 40m + i * 5m, 1.5cm)"),
    "tube_end": ("tube_end(x, 2cm)", "tube_end(x, 1.3cm + i * 0.5mm)"),
    "gain": twice("gain(x, -3dB)"),
    "mix": ("mix(x, [[0.3], [0.6]])", f"mix(x, orthogonal({WIDE}))"),
    "rotate": ("rotate([x, -x], sine(1Hz), 20deg)", "rotate(x, sine(1Hz), 20deg)"),
    "sum": ("sum([x, -x])", "sum(x, 2)"),
    "pan": ("pan(x, 0.2)", "pan(x, i / 16 - 0.5, mod: sine(0.7Hz), depth: 0.4)"),
    "width": ("width([x, -x], 0.5)", "width(x[0..2], 1.5)"),
    "dry_wet": twice("dry_wet(x, -x, 0.3)"),
    "follow": ("follow(x, 1ms, 50ms)", "follow(x, 1ms, 50ms, hold: 20ms)"),
    "hold": twice("hold(x, x > 0.4)"),
    "decimate": (
        "decimate(x, 2) -> interpolate(2, order: 0)",
        "decimate(x, 12) -> interpolate(12, order: 0)",
    ),
    "interpolate": (
        "interpolate(x, 2) -> decimate(2, order: 0)",
        "interpolate(x, 8) -> decimate(8, order: 0)",
    ),
    "impulse": twice("x + impulse()"),
    "noise": ("noise()", "noise(seed: i)"),
    **{n: (f"{n}(3Hz)", f"{n}(200Hz + i * 30Hz, mod: x, depth: 50Hz)") for n in ["sine", "phasor"]},
    "lfo": ('lfo(2Hz, "triangle")', 'lfo(2Hz + i * 0.1Hz, "square", mod: x, depth: 1Hz)'),
    "line": ("line({0s: 0, 1s: 1})", "x * line({0s: 0, 0.1s: 1, 9s: 0.1, 900s: 1})"),
    "wander": ("wander(2Hz)", "wander(1Hz + i * 20Hz)"),
    "play": ("play(short, loop: true)", "play(long, loop: true)"),
    "scale_send": ("scale_send(x, bridge)", "scale_send(x[0..2], corrected)"),
    "scale_return": ("scale_return(x, bridge)", "scale_return(x[0..2], corrected)"),
    **{
        name: twice(f"{name}(x)")
        for name in [
            "tanh",
            "abs",
            "sqrt",
            "exp",
            "log",
            "sin",
            "cos",
            "tan",
            "atan",
            "asin",
            "acos",
            "sign",
            "log2",
            "log10",
            "floor",
            "ceil",
            "round",
            "clip",
            "fold",
        ]
    },
    **{name: twice(f"{name}(x, 0.1)") for name in ["min", "max", "atan2"]},
    **{name: twice(f"x {name} 0.3") for name in ["^", "%", "<"]},
    "compress": ("compress(x, -20dB, 4)", "compress(x, -20dB, 4, knee: 6dB)"),
    "gate": twice("gate(x, -20dB)"),
    "freq_shift": twice("freq_shift(x, 5Hz)"),
}

FUNCTIONS = {
    "scale_bridge": ("bridge", "corrected"),
    "shoebox": (
        "early",
        "shoebox([9m, 7m, 3m], [2m, 3m, 1m], [6m, 2m, 2m], {125Hz: 0.1, 4kHz: 0.3}, 50, true)",
    ),
    **{
        name: (f"{name}(early, short, taps: 512)", f"{name}(hall, long, taps: 2048, warp: true)")
        for name in ["paintbrush", "paint_filter"]
    },
    "binaural": ("binaural(early)", "binaural(hall)"),
    "speakers": ("speakers(early, [30deg, -30deg])", "speakers(hall, i * 22.5deg, equalize: true)"),
    "harmonics": ("harmonics(1, 60deg, 0deg)", "harmonics(7, (0..200) * 1.8deg, 10deg)"),
    "street": ("street(120ft, 50ft, 1)", "street(900ft, 18ft, 0)"),
    "street_paths": ("street_paths(120ft, 50ft, 1)", "street_paths(900ft, 8ft, 9)"),
    **{n: (f"{n}(8, 10ms, 50ms)", f"{n}(1000, 10ms, 5s)") for n in ["geometric", "primes"]},
    "random": ("random(8)", "random(60000)"),
    **{n: (f"{n}(8)", f"{n}(256)") for n in ["hadamard", "householder", "orthogonal", "identity"]},
    "circulant": ("circulant(random(8))", "circulant(random(256))"),
    "permutation": ("permutation([1, 2, 0])", "permutation(reverse(0..256))"),
    "rotation": ("rotation(20deg)", "rotation(20deg, 256)"),
    **{
        name: (text.format(8), text.format(128))
        for name, text in {
            "product": "product(hadamard({0}), householder({0}))",
            "kron": "kron(hadamard({}), hadamard(2))",
            "diag": "diag(random({}))",
            "inv": "inv(circulant(random({})))",
            "solve": "solve(circulant(random({0})), hadamard({0}))",
            "expm": "expm(circulant(random({})))",
            "transpose": "transpose(hadamard({}))",
            "nearest_orthogonal": "nearest_orthogonal(circulant(random({})))",
        }.items()
    },
    "random_reflections": (
        "random_reflections([0ms, 5ms, 50ms], [0Hz, 1kHz], [0dB, -6dB])",
        "random_reflections((0..21) * 50ms, (1..21) * 1kHz, (0..20) * -2dB)",
    ),
    "load_csv": ('load_csv("short.csv")', 'load_csv("long.csv")'),
    "load": ("short", "long"),
    "files": ('files(".")', 'files("many")'),
    **{
        call.split("(")[0]: (call.format("short"), call.format("long"))
        for call in [
            "trim({}, 5ms)",
            "fade({}, 2ms, 20ms, t60: 3s)",
            "reverse({})",
            "stretch({}, 1.37)",
            "with_decay({}, decay)",
            'normalize({}, by: "energy")',
            "channels({}, [0, 0])",
            "duration({})",
            "onset({})",
            "diffuse_field([{0}, reverse({0})])",
        ]
    },
    "inverse": ("inverse(short)", "inverse(long, taps: 16384)"),
    **{n: (f"{n}(i)", f"{n}(many)") for n in ["len", "total", "cumsum", "mean", "gcd"]},
    "is_signal": ("is_signal(i)", "is_signal(many)"),
    "concat": ("concat(i, i)", "concat(many, many)"),
    "sort": ("sort(random(8))", "sort(random(60000))"),
    "curve": ("curve((i + 1) * 1kHz, i)", "curve((many + 1) * 1Hz, many)"),
    "at": ("at(decay, 2kHz)", "at(decay, many * 1Hz)"),
    "db_to_gain": ("db_to_gain(-3dB)", "db_to_gain(many * -0.01dB)"),
    "gain_to_db": ("gain_to_db(0.5)", "gain_to_db(many + 1)"),
}


class Row(NamedTuple):
    name: str
    size: str
    compile_ms: float
    ns_per_frame: float | None

    @property
    def total_ms(self) -> float:
        return self.compile_ms + (self.ns_per_frame or 0) * RATE / 1e6


def built_in_names() -> set[str]:
    """Those that a patch can call with no `use`."""
    page = subprocess.check_output([os.environ["VELOUR"], "doc", "--markdown"], text=True)
    families = re.findall(
        r"^- (?!Constants|std\.(?!signals))[^:\n]+: (\[.*\]\(#.*)$", page, re.MULTILINE
    )
    return set(re.findall(r"\[(\w+)\]", " ".join(families)))


def write_files() -> None:
    random = np.random.default_rng(0)
    for name, seconds, channels, rows in [("short", 0.15, 1, 4), ("long", 7, 2, 300)]:
        envelope = 0.001 ** np.linspace(0, 1.3, int(seconds * RATE))
        samples = random.uniform(-1, 1, (len(envelope), channels)) * envelope[:, None]
        with wave.open(f"{name}.wav", "wb") as file:
            file.setparams((channels, 4, RATE, 0, "NONE", ""))
            file.writeframes((samples * 2**30).astype("<i4").tobytes())
        np.savetxt(f"{name}.csv", random.normal(size=(rows, rows)), delimiter=",")
    Path("many").mkdir()
    for index in range(1000):
        Path(f"many/{index}.wav").touch()


def patch_text(name: str, expression: str, channels: int) -> str:
    used = set(re.findall(r'\b(?<!")\w+\b', expression))
    lines = [f"let {key} = {value}" for key, value in VALUES.items() if key in used]
    if name in FUNCTIONS:
        return "\n".join(["input x\noutput y\ny = x", *lines, f"let result = {expression}"])
    return "\n".join([f"input x: {channels}\noutput y", *lines, f"y = ({expression}) -> sum()"])


def measure(name: str, size: str, expression: str) -> Row:
    channels = WIDE if size == "large" else 1
    text, compiles, renders = patch_text(name, expression, channels), [], []
    noise = np.random.default_rng(1).uniform(-0.5, 0.5, (8192, channels)).astype(np.float32)
    for _ in range(RUNS):
        start = time.process_time()
        stream = velour.compile(text).stream(RATE)
        compiles.append(time.process_time() - start)
    if name in FUNCTIONS:
        return Row(name, size, min(compiles) * 1e3, None)
    # A convolver has less to do until its input has filled it.
    for _ in range(8 * RATE // len(noise) if name in ("convolve", "velvet", "taps") else 1):
        stream.process(noise)
    for _ in range(RUNS):
        start, frames = time.process_time(), 0
        while time.process_time() - start < RENDER_S:
            frames += len(stream.process(noise))
        renders.append((time.process_time() - start) / frames)
    return Row(name, size, min(compiles) * 1e3, min(renders) * 1e9)


def main() -> None:
    cases = NODES | FUNCTIONS
    if missing := built_in_names() - cases.keys():
        sys.exit(f"there is no case for {', '.join(sorted(missing))}")
    warnings.simplefilter("ignore", velour.VelourNote)
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        write_files()
        rows = [
            measure(name, size, expression)
            for name in sys.argv[1:] or cases
            for size, expression in zip(["small", "large"], cases[name], strict=True)
        ]
    print("| Node or function | Input | Compiling, ms | ns per frame | With 1 s of audio, ms |")
    print("|---|---|---|---|---|")
    for row in sorted(rows, key=lambda row: -row.total_ms):
        running = "" if row.ns_per_frame is None else f"{row.ns_per_frame:.1f}"
        print(
            f"| `{row.name}` | {row.size} | {row.compile_ms:.2f} | {running} | {row.total_ms:.2f} |"
        )


if __name__ == "__main__":
    main()
