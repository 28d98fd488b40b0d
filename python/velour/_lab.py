"""Measuring, comparing and fitting responses, and getting them with a sweep."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import TYPE_CHECKING, Literal

from numpy.typing import ArrayLike

from . import _native, _values
from ._analysis import Analysis
from ._comparison import Comparison
from ._errors import Error
from ._patch import Patch
from ._values import Audio

if TYPE_CHECKING:
    from ._native import _Measured

Bands = Literal["octave", "third"]


@dataclass(frozen=True)
class Fit:
    """A fitted patch, and a table of its figures beside the room's."""

    patch: Patch
    report: str = field(repr=False)


@dataclass(frozen=True, eq=False)
class Measurement:
    """A response from a sweep. `drift_ppm` is how much faster the recorder's clock was, if any was
    found and taken out, and `range_db` how far the decay falls before the noise."""

    response: Audio = field(repr=False)
    rate: int
    drift_ppm: float | None
    range_db: float | None
    report: str = field(repr=False)


def analyze(
    response: ArrayLike | Patch,
    rate: float,
    *,
    bands: Bands = "octave",
    onset: float | None = None,
    only: str | Iterable[str] | None = None,
    include: str | Iterable[str] = (),
) -> Analysis:
    """The acoustic figures of an impulse response, or of a patch's.

    Time zero is where it first comes within 20 dB of its peak, or `onset` seconds after its start.
    `only` names the figures to work out, such as `["t30", "c80"]`. The others are then `None`.
    `include` adds any of the arrays `"decay_curve"`, `"decay_relief"` and `"ringing_by_octave"`.
    """
    onset = _values.optional_seconds(onset, "onset")
    measured = _measured(response, rate, "the response", onset)
    names = None if only is None else _names(only)
    return Analysis(measured, _in_thirds(bands), names, _names(include))


def compare(
    a: ArrayLike | Patch,
    b: ArrayLike | Patch,
    rate: float,
    *,
    rate_b: float | None = None,
    bands: Bands = "octave",
) -> Comparison:
    """`b` against `a`: the residual of the samples, and each figure of both.

    Both have `rate`, unless `rate_b` gives that of `b`.
    """
    pair = _measured(a, rate, "a"), _measured(b, rate if rate_b is None else rate_b, "b")
    return Comparison(pair, _in_thirds(bands))


def fit_fdn(response: ArrayLike, rate: float, *, lines: int = 32, early_length: float = 0.1) -> Fit:
    """Imitates a room by its early part and two networks, with the params `decay` and `size`.

    `lines` is the size of the larger network: 8, 16, 32, 64 or 128. `early_length` is the seconds of
    the recording that the patch keeps, which may be 0.

    That takes some seconds. A `VelourWarning` names the figures that it misses.
    """
    if not isinstance(lines, Integral) or abs(lines) >= 2**63:
        raise Error(f"`lines` is 8, 16, 32, 64 or 128, not {lines!r}")
    room = int(lines), _values.seconds(early_length, "early_length")
    patch, report = _native.fit(_measured(response, rate, "the response"), room, None)
    return Fit(Patch(patch), report)


def fit_flutter(response: ArrayLike, rate: float, *, early: ArrayLike | None = None) -> Fit:
    """Imitates a flutter echo. `early` is the response of a like room without flutter."""
    diffuse = None if early is None else _measured(early, rate, "`early`")
    patch, report = _native.fit(_measured(response, rate, "the response"), None, diffuse)
    return Fit(Patch(patch), report)


def sweep(
    rate: float,
    length: float = 3.0,
    *,
    tail: float = 2.0,
    low: float = 20.0,
    high: float | None = None,
    level: float = -12.0,
) -> Audio:
    """An exponential sweep to play and record, and `tail` seconds of silence.

    It rises from `low` to `high`, by default half the rate, at `level` dB of full scale.
    """
    times = _values.seconds(length, "length"), _values.seconds(tail, "tail")
    return _values.like_soundfile(_native.sweep(_values.rate(rate), *times, low, high, level))


def measure(
    recording: ArrayLike,
    sweep: ArrayLike,
    rate: float,
    *,
    sweep_rate: float | None = None,
    tail: float | None = None,
    inputs: Sequence[int] = (),
    reference: int | None = None,
    same_clock: bool = False,
) -> Measurement:
    """The response that a `recording` of a `sweep` holds, at the recording's `rate`.

    It is `tail` seconds long, or as long as the recording allows. `inputs` are the channels to keep,
    and `reference` one that was wired straight to the output. `same_clock` looks for no drift.
    """
    response, report, drift, range_db = _native.measure(
        _measured(recording, rate, "the recording"),
        _measured(sweep, rate if sweep_rate is None else sweep_rate, "the sweep"),
        _values.optional_seconds(tail, "tail"),
        [_values.channel(channel, "inputs") for channel in inputs],
        None if reference is None else _values.channel(reference, "reference"),
        bool(same_clock),
    )
    drift_ppm = None if drift is None else drift * 1e6
    samples = _values.like_soundfile(response)
    return Measurement(samples, int(rate), drift_ppm, range_db, report)


def _measured(
    response: ArrayLike | Patch, rate: float, name: str, onset: float | None = None
) -> "_Measured":
    hertz = _values.rate(rate)
    if isinstance(response, Patch):
        return response.name, response._native.ir(hertz, None, None, False), hertz, True, onset
    # Plots are drawn later, when the caller's array may have changed.
    return name, _values.audio(response, name).copy(), hertz, False, onset


def _names(names: str | Iterable[str]) -> list[str]:
    return names.split(",") if isinstance(names, str) else list(names)


def _in_thirds(bands: Bands) -> bool:
    if bands not in ("octave", "third"):
        raise Error(f'`bands` is "octave" or "third", not {bands!r}')
    return bands == "third"
