"""The CPU time of a patch whose params move, over that of the same patch at rest."""

import json
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

import velour

from . import hosts
from .hosts import Gesture, Gestures, Timer

SECONDS = 30
ROUNDS = 5
HALL = ["decay", "predelay", "mix", "size", "damping", "low_cut", "width"]
CASES = [
    ("hall", ["mix"]),
    ("hall", ["width"]),
    ("modal-plate", ["mix"]),
    ("schroeder", ["mix"]),
    ("hall", ["decay"]),
    ("hall", ["damping"]),
    ("freeze", ["decay"]),
    ("hall", ["predelay"]),
    ("freeze", ["size"]),
    ("hall", ["size"]),
    ("hall", HALL),
]

Host = Callable[[Path, int], Timer]


def gestures(path: Path, names: Iterable[str], seconds: int) -> Gestures:
    """Each fader swings over the middle half of its travel, at a speed of its own."""
    params, moved = velour.load(path).params, {}
    times = np.arange(seconds * hosts.VALUES_PER_SECOND) / hosts.VALUES_PER_SECOND
    for index, name in enumerate(names):
        ends = params[name].range
        assert ends is not None
        (low, high), positions = ends, 0.5 + 0.25 * np.sin((1.3 + 0.37 * index) * times)
        is_logarithmic = low > 0 and high >= 8 * low
        values = (
            low * (high / low) ** positions if is_logarithmic else low + (high - low) * positions
        )
        moved[name] = Gesture(positions, values)
    return moved


def ratio(timer: Timer, moved: Gestures, rounds: int) -> float:
    """The least of several times each, taken in turns."""
    times = [(timer(moved), timer({})) for _ in range(rounds)]
    return min(pair[0] for pair in times) / min(pair[1] for pair in times)


def table(folder: Path, columns: dict[str, Host], seconds: int, rounds: int) -> None:
    print("| Moving |", " | ".join(columns), "|\n|---|" + "---|" * len(columns))
    for example, names in CASES:
        path = folder / f"{example}.vel"
        moved = gestures(path, names, seconds)
        ratios = [ratio(host(path, seconds), moved, rounds) for host in columns.values()]
        label = "all seven" if names == HALL else f"`{names[0]}`"
        print(f"| `{example}`: {label} |", " | ".join(f"{own:.2f}" for own in ratios), "|")


def examples(folder: Path) -> None:
    print("| Example | Param | Computed | Ratio in a render |\n|---|---|---|---|")
    for path in sorted(folder.glob("*.vel")):
        check = [hosts.PROGRAM, "check", "--json", str(path)]
        report = json.loads(subprocess.run(check, capture_output=True, check=True).stdout)
        for param in (param for param in report["params"] if param["range"]):
            is_quick = param["moves"] == "audio thread"
            seconds, rounds = (SECONDS, 3) if is_quick else (5, 1)
            moved = gestures(path, [param["name"]], seconds)
            own = ratio(hosts.python_render(path, seconds), moved, rounds)
            print(f"| `{path.stem}` | `{param['name']}` | {param['moves']} | {own:.2f} |")


def main(sections: list[str]) -> None:
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for path in Path("patches").glob("*.vel"):
            shutil.copy(path, folder)
        if "hosts" in sections:
            offline: dict[str, Host] = {
                "`render`": hosts.render,
                "Python's `render`": hosts.python_render,
                "Python's `stream`": hosts.python_stream,
                "The plug-in": hosts.plug_in,
            }
            table(folder, offline, SECONDS, ROUNDS)
        if "play" in sections:
            table(folder, {"`play`, envelopes": hosts.play, "`play`, OSC": hosts.play_by_osc}, 5, 1)
        if "examples" in sections:
            examples(folder)


main(sys.argv[1:] or ["hosts", "play", "examples"])
