"""The results of linear analysis."""

import os
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _display, _native, _values
from ._errors import Error

Complexes: TypeAlias = NDArray[np.complex128]
Reals: TypeAlias = NDArray[np.float64]


class Modes:
    """The impulse response as `h[n] = sum(residues * poles ** n)`, plus `direct[n]` for the first n.

    `poles` has conjugates and repetitions too. `residues` is (poles, outputs, inputs), and `direct`
    is (samples, outputs, inputs).
    """

    poles: Complexes
    residues: Complexes
    direct: Reals
    rate: int

    def __init__(self, native: _native.Modes, rate: int, shape: tuple[int, int]) -> None:
        self._native, self.rate = native, rate
        self.poles, residues, direct = native.arrays()
        self.residues, self.direct = residues.reshape(-1, *shape), direct.reshape(-1, *shape)

    @property
    def frequencies(self) -> Reals:
        """Of each pole, in hertz. A pole below the real axis has a negative one."""
        return np.asarray(np.angle(self.poles) * self.rate / (2 * np.pi), np.float64)

    @property
    def t60(self) -> Reals:
        """How long each pole takes to fall by 60 dB, in seconds. It is negative if the pole grows."""
        return self._native.decay_times()

    def plot(self, path: str | os.PathLike[str], channel: int = 0, input_channel: int = 0) -> None:
        """Writes the plots from one input channel to one output channel, as a .png or an .svg."""
        pair = _values.channel(channel, "channel"), _values.channel(input_channel, "input_channel")
        _display.save(path, partial(self._native.plot, *pair))

    def __repr__(self) -> str:
        return self._native.text()


def frequencies(freqs: ArrayLike) -> Reals:
    """As one dimension of float64."""
    hertz = np.atleast_1d(freqs)
    if hertz.dtype.kind not in "iuf":
        raise TypeError(f"`freqs` must be real numbers in hertz, and not {hertz.dtype}")
    if hertz.ndim != 1 or not np.isfinite(hertz).all():
        raise Error("`freqs` must be a number or a flat list of finite numbers")
    return np.require(hertz, np.float64, ["C", "A"])
