"""Patches, and streams of them."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _display, _linear, _native, _values
from ._errors import Error, VelourWarning
from ._linear import Complexes, Modes, Reals
from ._values import Audio, Envelope, Value

_USUAL_RATE = 48000
_SHOWN_S = 10.0


@dataclass(frozen=True)
class Param:
    """A `param` of a patch. Numbers are in seconds, hertz, metres, degrees, dB or semitones.

    `value` is `None` unless it is one number; a choice that is no number counts its place from 0.
    `text` is for people to read.
    """

    name: str
    text: str
    value: float | None
    range: tuple[float, float] | None
    choices: list[str]
    help: str | None


class Patch:
    """A patch with the values of its params, and a copy of every file that it reads.

    Get one from `load`, `compile` or `example`. It never changes, so threads can share it, and each
    render starts from silence. It pickles with its files.
    """

    def __init__(self, native: _native.Patch) -> None:
        if not isinstance(native, _native.Patch):
            raise TypeError("make a patch with `velour.load` or `velour.compile`")
        self._native = native

    @property
    def name(self) -> str:
        """That of its file."""
        return self._native.name()

    @property
    def text(self) -> str:
        """Its own text, without the files that it uses and the values that it was given."""
        return self._native.text()

    @property
    def params(self) -> dict[str, Param]:
        """By name, in the order that they are declared."""
        return {row[0]: Param(*row) for row in self._native.params()}

    @property
    def presets(self) -> list[str]:
        """The names of its presets, in the order that they are declared."""
        return self._native.presets()

    @property
    def inputs(self) -> dict[str, int]:
        """The channels of each input port."""
        return dict(self._native.inputs())

    @property
    def outputs(self) -> dict[str, int]:
        """The channels of each output port."""
        return dict(self._native.outputs())

    @property
    def rate(self) -> int | None:
        """The rate that it pins, if it does."""
        rate, is_pinned = self._native.rate()
        return rate if is_pinned else None

    def latency(self, rate: float) -> float:
        """The latency of the first output at that rate, in seconds."""
        return self._native.latency(_values.rate(rate))

    def value(self, expression: str, rate: float | None = None) -> Any:
        """What `expression` gives in the patch's scope, as a number or an array in base units.

        A curve has a row for each point, and a response one for each frame. By default `rate` is
        the one that the patch was loaded at.
        """
        rate_hz = self._native.rate()[0] if rate is None else _values.rate(rate)
        return _values.evaluated(self._native.value(expression, rate_hz))

    def with_params(self, params: Mapping[str, Value]) -> "Patch":
        """Another patch, with these values too.

        A value is a number in the param's unit, text as in `--set`, an array for a list or a matrix,
        or `(samples, rate)` for a response. One outside its range is a `PatchError`. Compiling
        waits until the patch is used, so what only that finds is raised then.
        """
        return Patch(self._native.with_params(_values.params(params)))

    def with_preset(self, name: str) -> "Patch":
        """Another patch, with the values of that preset. All other params take their defaults."""
        return Patch(self._native.with_preset(name))

    def render(
        self,
        dry: ArrayLike | Mapping[str, ArrayLike],
        rate: float,
        *,
        tail: float | None = None,
        length: float | None = None,
        automate: Mapping[str, Envelope] | None = None,
        tempo: float | None = None,
        align: bool = False,
    ) -> Audio:
        """`dry` through the patch, as float32 at `rate`. A mapping gives audio for each input port.

        It goes on for `tail` seconds after the input, or is `length` seconds long, or with neither
        lasts until it has rung out. `automate` gives params a list of `(seconds, value)`, or an
        envelope as text. `tempo` is in beats a minute, and `align` takes the latency out.
        """
        if tail is not None and length is not None:
            raise Error("give `tail` or `length`, and not both")
        inputs: list[tuple[str | None, Audio]]
        if isinstance(dry, Mapping):
            widths = self.inputs
            inputs = [
                (port, _values.audio(dry[port], f"`{port}`", [widths.get(port)])) for port in dry
            ]
        else:
            inputs = [(None, _values.audio(dry, "the input", [sum(self.inputs.values())]))]
        if not inputs:
            raise Error("no input has any audio")
        wet = self._native.render(
            inputs,
            (_values.rate(rate), tempo),
            (_values.optional_seconds(tail, "tail"), _values.optional_seconds(length, "length")),
            [(name, _values.envelope(name, points)) for name, points in (automate or {}).items()],
            bool(align),
        )
        return _values.like_soundfile(wet, not isinstance(dry, Mapping) and np.ndim(dry) == 2)

    def ir(
        self,
        rate: float,
        length: float | None = None,
        *,
        each_input: bool = False,
        tempo: float | None = None,
    ) -> Audio:
        """The response to an impulse on every input at once, until it has rung out or for `length`.

        With `each_input` it has all outputs for the first input channel, and then for the next.
        """
        length = _values.optional_seconds(length, "length")
        response = self._native.ir(_values.rate(rate), tempo, length, bool(each_input))
        return _values.like_soundfile(response)

    def frequency_response(self, freqs: ArrayLike, rate: float) -> Complexes:
        """The exact transfer matrix at `freqs` in hertz, as (freqs, outputs, inputs).

        A part that is nonlinear, modulated or multirate raises a `PatchError` that points at it.
        """
        hertz = _linear.frequencies(freqs)
        values = _native.frequency_response(self._native, hertz, _values.rate(rate))
        return values.reshape(len(hertz), *self._channels())

    def group_delay(self, freqs: ArrayLike, rate: float) -> Reals:
        """The group delay in seconds, in the shape of `frequency_response`."""
        hertz = _linear.frequencies(freqs)
        values = _native.group_delay(self._native, hertz, _values.rate(rate))
        return values.reshape(len(hertz), *self._channels())

    def frequency_response_gradient(
        self, freqs: ArrayLike, rate: float, params: str | Iterable[str]
    ) -> dict[str, Complexes]:
        """The derivative of `frequency_response` by each number in each of `params`.

        Each has the shape (freqs, outputs, inputs), followed by the param's own. A number is in
        its param's unit, and a curve counts as the list of its values.
        """
        hertz, gradient = _linear.frequencies(freqs), {}
        for name in _values.names(params):
            values, shape = _native.response_gradient(self._native, hertz, _values.rate(rate), name)
            gradient[name] = values.reshape(len(hertz), *self._channels(), *shape)
        return gradient

    def modes(self, rate: float) -> Modes:
        """All poles and residues of a linear patch."""
        rate = _values.rate(rate)
        return Modes(_native.Modes(self._native, rate), rate, self._channels())

    def stability(self, rate: float) -> str:
        """The worst of its loops: "stable", "lossless", "unknown" or "unstable"."""
        return _native.patch_stability(self._native, _values.rate(rate))

    def _channels(self) -> tuple[int, int]:
        return sum(self.outputs.values()), sum(self.inputs.values())

    def stream(self, rate: float, *, tempo: float | None = None) -> "Stream":
        """Runs the patch block by block, from silence."""
        return Stream(self, rate, tempo)

    def pack(self, path: str | os.PathLike[str]) -> None:
        """Writes it as a bundle, which goes wherever a patch does."""
        if Path(path).suffix.lower() != ".velpack":
            raise Error("name a bundle .velpack; `unpack` writes a .vel and its files")
        self._native.pack(path)

    def unpack(self, folder: str | os.PathLike[str]) -> Path:
        """Writes its text, with its values as the defaults, and its files. Gives the text's path.

        If that would replace a different file, nothing is written.
        """
        return self._native.unpack(folder)[0]

    def __reduce__(self) -> tuple[Callable[[bytes, int], "Patch"], tuple[bytes, int]]:
        return _unpickle, (self._native.to_bundle(), self._native.rate()[0])

    def __repr__(self) -> str:
        values = "".join(f", {param.name}={param.text}" for param in self.params.values())
        return f"<velour.Patch {self.name}{values}>"

    def _repr_html_(self) -> str:
        ports = [
            ", ".join(f"{name}: {width}" for name, width in side.items()) or "nothing"
            for side in (self.inputs, self.outputs)
        ]
        rows = [
            [param.name, param.text, _allowed(param), param.help] for param in self.params.values()
        ]
        caption = f"{self.name}, from {ports[0]} to {ports[1]}"
        return _display.table(caption, ["param", "value", "can be", ""], rows) + self._sheet()

    def _sheet(self) -> str:
        rate = self._native.rate()[0]
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", VelourWarning)
                samples = self._native.ir(rate, None, _SHOWN_S, False)
                name = f"{self.name}, its first {_SHOWN_S:.0f} s"
                png = _native.analysis_plot((name, samples, rate, True, None), False, 0, False)
        except Error as error:
            return _display.paragraph(str(error))
        return _display.image(png)


class Stream:
    """A patch that runs block by block, and keeps its tail from one call to the next.

    A change begins at the first frame of the next block. The samples do not depend on where the
    blocks are cut otherwise. After an error in a change, the stream goes on as it was.
    """

    def __init__(self, patch: Patch, rate: float, tempo: float | None = None) -> None:
        self._native = _native.Stream(patch._native, _values.rate(rate), tempo)
        self._widths = {sum(patch.inputs.values())}

    def process(self, block: ArrayLike) -> Audio:
        """As many frames of output as `block` has."""
        dry = _values.audio(block, "the block", self._widths)
        # The last block can have fewer frames than channels.
        self._widths.add(dry.shape[1])
        wet = self._native.process(dry)
        return _values.like_soundfile(wet, np.ndim(block) == 2)

    def set(self, name: str, value: Value) -> None:
        """Moves a param, which glides there. It takes what `Patch.with_params` takes."""
        self._native.set(name, _values.param(name, value))

    def set_tempo(self, tempo: float) -> None:
        """Moves `beat`, by a tempo in beats a minute."""
        self._native.set_tempo(tempo)

    def reload(self, patch: Patch) -> None:
        """Goes on with another patch, as a save does while playing: what is unchanged keeps its tail.

        A param that was `set` keeps that value, unless the new patch gives it another than the old.
        """
        if not isinstance(patch, Patch):
            raise TypeError("`reload` takes a patch from `velour.load` or `velour.compile`")
        self._native.reload(patch._native)

    def reset(self) -> None:
        """Forgets all sound. The patch and its params stay."""
        self._native.reset()


def load(
    path: str | os.PathLike[str],
    params: Mapping[str, Value] | None = None,
    *,
    rate: float = _USUAL_RATE,
) -> Patch:
    """Reads a patch file or a bundle, with all that it uses. A mistake raises `PatchError`.

    `params` are as for `Patch.with_params`. It is checked at `rate`, and can run at any. A slow
    design, such as a room's, waits until the patch is used, and so do mistakes that come after it.
    """
    return Patch(_native.Patch.load(path, _values.params(params), _values.rate(rate)))


def compile(
    text: str, params: Mapping[str, Value] | None = None, *, rate: float = _USUAL_RATE
) -> Patch:
    """As `load`, from text. Its paths start at the working folder."""
    return Patch(_native.Patch.compile(text, _values.params(params), _values.rate(rate)))


def example(name: str, params: Mapping[str, Value] | None = None) -> Patch:
    """One of the patches that come with Velour, such as "hall", "plate" or "spring"."""
    return Patch(_native.Patch.example(name, _values.params(params), _USUAL_RATE))


def _unpickle(bundle: bytes, rate: int) -> Patch:
    """Stored pickles name this function, so it must keep its module, name and arguments."""
    with warnings.catch_warnings():
        # They were given when it was first loaded.
        warnings.simplefilter("ignore", VelourWarning)
        return Patch(_native.Patch.from_bundle(bundle, rate))


def _allowed(param: Param) -> str:
    return "{:g} to {:g}".format(*param.range) if param.range else ", ".join(param.choices)
