"""Runs a patch through each host, and gives the CPU time of all threads in seconds."""

import os
import re
import resource
import socket
import struct
import subprocess
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import dawdreamer
import numpy as np
import soundfile
from numpy.typing import NDArray

import velour

RATE = 48_000
VALUES_PER_SECOND = 100
PROGRAM = os.environ["VELOUR"]

Numbers = NDArray[np.float64]


@dataclass(frozen=True)
class Gesture:
    """One param's fader positions and values, a hundred for each second."""

    positions: Numbers
    values: Numbers

    def rows(self) -> Numbers:
        return np.column_stack([np.arange(len(self.values)) / VALUES_PER_SECOND, self.values])


Gestures = Mapping[str, Gesture]
Timer = Callable[[Gestures], float]


def noise(seconds: int, channels: int) -> NDArray[np.float32]:
    return np.random.default_rng(1).uniform(-0.1, 0.1, (seconds * RATE, channels)).astype("f4")


def own_time(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def childrens_time(work: Callable[[], object]) -> float:
    def total() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    start = total()
    work()
    return total() - start


def command(words: list[str], path: Path, seconds: int) -> Callable[[Gestures], list[str]]:
    """The command line for envelopes, whose input and tables lie beside the patch."""
    dry = path.with_suffix(".wav")
    soundfile.write(dry, noise(seconds, 1), RATE, "FLOAT")

    def line(gestures: Gestures) -> list[str]:
        flags = []
        for name, gesture in gestures.items():
            table = path.with_name(f"{name}.csv")
            np.savetxt(table, gesture.rows(), "%.9g", ",")
            flags.append(f"--automate={name}={table}")
        return [PROGRAM, words[0], str(path), "-i", str(dry), *words[1:], *flags]

    return line


def timed_command(line: Callable[[Gestures], list[str]]) -> Timer:
    def timer(gestures: Gestures) -> float:
        words, quiet = line(gestures), subprocess.DEVNULL
        return childrens_time(lambda: subprocess.run(words, stdout=quiet, stderr=quiet, check=True))

    return timer


def render(path: Path, seconds: int) -> Timer:
    return timed_command(command(["render", "-o", "-", "--tail", "0"], path, seconds))


def play_command(path: Path, seconds: int) -> Callable[[Gestures], list[str]]:
    # ALSA's null device needs no hardware, and runs at the pace of the clock.
    return command(["play", "--device", "null", "--duration", f"{seconds}s"], path, seconds)


def play(path: Path, seconds: int) -> Timer:
    return timed_command(play_command(path, seconds))


def play_by_osc(path: Path, seconds: int) -> Timer:
    words, log = [*play_command(path, seconds)({}), "--osc", "0"], path.with_suffix(".log")

    def flood(gestures: Gestures) -> None:
        with (
            log.open("w") as said,
            subprocess.Popen(words, stdout=said, stderr=said) as player,
            socket.socket(type=socket.SOCK_DGRAM) as sender,
        ):
            while not (port := re.search(r"OSC on 127.0.0.1:(\d+)", log.read_text())):
                assert player.poll() is None, log.read_text()
                time.sleep(0.01)
            for step in range(seconds * VALUES_PER_SECOND):
                for name, gesture in gestures.items():
                    address = f"/param/{name}/position".encode()
                    padding = bytes(4 - len(address) % 4)
                    value = struct.pack(">4sf", b",f", gesture.positions[step])
                    sender.sendto(address + padding + value, ("127.0.0.1", int(port[1])))
                time.sleep(1 / VALUES_PER_SECOND)

    return lambda gestures: childrens_time(lambda: flood(gestures))


def python_render(path: Path, seconds: int) -> Timer:
    patch, dry = velour.load(path), noise(seconds, 1)

    def timer(gestures: Gestures) -> float:
        automate = {name: gesture.rows() for name, gesture in gestures.items()}
        return own_time(lambda: patch.render(dry, RATE, tail=0, automate=automate))

    return timer


def python_stream(path: Path, seconds: int) -> Timer:
    patch = velour.load(path)
    blocks = np.split(noise(seconds, 1), seconds * VALUES_PER_SECOND)

    def step_through(gestures: Gestures) -> None:
        stream = patch.stream(RATE)
        values = {name: gesture.values.tolist() for name, gesture in gestures.items()}
        for step, block in enumerate(blocks):
            for name, own in values.items():
                stream.set(name, own[step])
            stream.process(block)

    return lambda gestures: own_time(lambda: step_through(gestures))


def plug_in(path: Path, seconds: int) -> Timer:
    """A bounce by dawdreamer, in blocks of 128."""
    exported = path.parent / "plug-ins"
    export = [PROGRAM, "plugin", str(path), "-o", str(exported)]
    subprocess.run(export, capture_output=True, check=True)
    dry = np.ascontiguousarray(noise(seconds, 2).T)

    def timer(gestures: Gestures) -> float:
        engine = dawdreamer.RenderEngine(RATE, 128)
        effect = engine.make_plugin_processor("velour", str(exported / f"{path.stem}.vst3"))
        engine.load_graph([(engine.make_playback_processor("dry", dry), []), (effect, ["dry"])])
        names = [param["name"] for param in effect.get_parameters_description()]
        for name, gesture in gestures.items():
            drawn = np.repeat(gesture.positions, RATE // VALUES_PER_SECOND).astype("f4")
            effect.set_automation(names.index(name), drawn)
        return own_time(lambda: engine.render(seconds))

    return timer
