"""The figures of a response, as typed objects. A figure that cannot be measured is `None`."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _display, _native, _values
from ._errors import Error

if TYPE_CHECKING:
    from ._native import _Measured

Row: TypeAlias = dict[str, float | int | str | bool | None]

BAND_KEYS = ("edt_s", "t20_s", "t30_s", "c50_db", "c80_db", "d50", "centre_time_s", "level_db")
CHANNEL_KEYS = ("mid_t30_s", "bass_ratio", "treble_ratio", "drr_db", "sti", "ringing")


@dataclass(frozen=True)
class TwoSlopes:
    """The decay times before and after a bend, and the level of the bend."""

    early_s: float
    late_s: float
    knee_db: float


@dataclass(frozen=True)
class Band:
    """The figures of ISO 3382-1 in one band, or with no `centre_hz` over all frequencies.

    `decay_curve` is the energy decay curve, with a row of (seconds, dB) for each point.
    """

    centre_hz: int | None
    edt_s: float | None
    t20_s: float | None
    t30_s: float | None
    c50_db: float | None
    c80_db: float | None
    d50: float | None
    centre_time_s: float | None
    level_db: float | None
    range_db: float | None
    two_slopes: TwoSlopes | None
    uncertain: list[str]
    notes: list[str]
    decay_curve: NDArray[np.float64] | None = field(default=None, repr=False, compare=False)


@dataclass(frozen=True, eq=False)
class DecayRelief:
    """The energy that is still to come: `level_db` has a row for each time, and a column for each
    frequency."""

    time_s: NDArray[np.float64] = field(repr=False)
    frequency_hz: NDArray[np.float64] = field(repr=False)
    level_db: NDArray[np.float64] = field(repr=False)


@dataclass(frozen=True)
class Flutter:
    """An echo that repeats."""

    repetition_s: float
    repetition_by_steps_s: float | None
    strength: float
    late_time_s: float


@dataclass(frozen=True)
class Channel:
    """The figures of one channel. `echo_density` has a row of (seconds, density) for each point.

    `ringing_by_octave` has a row of (hertz, ringing) for each octave, with NaN where there is none.
    """

    onset_s: float
    mid_t30_s: float | None
    bass_ratio: float | None
    treble_ratio: float | None
    drr_db: float | None
    sti: float | None
    ringing: float | None
    mixing_time_s: float | None
    flutter: Flutter | None
    bands: list[Band] = field(repr=False)
    broadband: Band = field(repr=False)
    echo_density: NDArray[np.float64] = field(repr=False, compare=False)
    uncertain: list[str]
    notes: list[str]
    figure_notes: list[str]
    decay_relief: DecayRelief | None = field(default=None, repr=False, compare=False)
    ringing_by_octave: NDArray[np.float64] | None = field(default=None, repr=False, compare=False)

    def band(self, centre_hz: float) -> Band:
        """The band that is called so, such as 1000."""
        for band in self.bands:
            if band.centre_hz == centre_hz:
                return band
        centres = ", ".join(str(band.centre_hz) for band in self.bands)
        raise Error(f"there is no band at {centre_hz} Hz, but there are {centres}")


@dataclass(frozen=True)
class BandCorrelation:
    """In one band: in the first 80 ms, and after."""

    centre_hz: int
    early: float | None
    late: float | None


@dataclass(frozen=True)
class Correlation:
    """The largest normalised cross-correlation of two channels within ±1 ms, without its sign."""

    channels: tuple[int, int]
    whole: float | None
    early: float | None
    late: float | None
    bands: list[BandCorrelation] = field(repr=False)
    notes: list[str]


class Analysis:
    """What `velour.analyze` gives. It prints as the command's table.

    It keeps a copy of the response for its plots, so to collect many, collect their `rows()`.
    """

    rate: int
    channels: list[Channel]
    correlations: list[Correlation]
    _band_keys: Sequence[str] = BAND_KEYS
    _channel_keys: Sequence[str] = CHANNEL_KEYS

    def __init__(
        self, response: "_Measured", in_thirds: bool, only: list[str] | None, include: list[str]
    ) -> None:
        self._response, self._in_thirds = response, in_thirds
        self._json, self._text = _native.analyze(response, in_thirds, only, include)
        found = self.to_dict()
        self.rate = found["rate"]
        self.channels = [_channel(channel) for channel in found["channels"]]
        self.correlations = [_correlation(pair) for pair in found.get("correlations", [])]
        first = found["channels"][0]
        self._band_keys = [key for key in BAND_KEYS if key in first["broadband"]]
        self._channel_keys = [key for key in CHANNEL_KEYS if key in first]

    def to_dict(self) -> dict[str, Any]:
        """As `velour analyze --json` gives it."""
        found: dict[str, Any] = json.loads(self._json)
        return found

    def rows(self) -> list[Row]:
        """One for each channel and band, for `pandas.DataFrame`. Each has its channel's figures too."""
        return [
            {
                "channel": index,
                **{key: getattr(band, key) for key in ("centre_hz", *self._band_keys, "range_db")},
                **{key: getattr(channel, key) for key in self._channel_keys},
                "notes": "; ".join(band.notes),
            }
            for index, channel in enumerate(self.channels)
            for band in channel.bands or [channel.broadband]
        ]

    def plot(self, path: str | os.PathLike[str], channel: int = 0) -> None:
        """Writes the plots of one channel, as a .png or an .svg."""
        _display.save(path, partial(self._draw, _values.channel(channel, "channel")))

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        parts = []
        for index, channel in enumerate(self.channels):
            rows = [
                [band.centre_hz or "all", *(_marked(band, key) for key in self._band_keys)]
                for band in [*channel.bands, channel.broadband]
            ]
            whole = [[_marked(channel, key) for key in self._channel_keys]]
            parts += [
                _display.table(f"channel {index}", ["centre_hz", *self._band_keys], rows),
                _display.table("", self._channel_keys, whole),
                *map(_display.paragraph, channel.notes + channel.figure_notes),
            ]
        return "".join(parts) + _display.image(self._draw(0, False))

    def _draw(self, channel: int, as_svg: bool) -> bytes:
        return _native.analysis_plot(self._response, self._in_thirds, channel, as_svg)


def _marked(figures: Band | Channel, key: str) -> object:
    value = getattr(figures, key)
    return f"{value:.3g}?" if key in figures.uncertain else value


def _known(kind: Any, found: dict[str, Any], **made: object) -> Any:
    return kind(**{own.name: found.get(own.name) for own in fields(kind)} | made)


def _band(found: dict[str, Any]) -> Any:
    return _known(
        Band,
        found,
        two_slopes=found.get("two_slopes") and TwoSlopes(**found["two_slopes"]),
        decay_curve=_columns(found.get("decay_curve"), "time_s", "level_db"),
    )


def _columns(found: dict[str, Any] | None, *keys: str) -> NDArray[np.float64] | None:
    return None if found is None else np.array([found[key] for key in keys], np.float64).T


def _relief(found: dict[str, Any]) -> DecayRelief:
    return DecayRelief(**{key: np.array(values, np.float64) for key, values in found.items()})


def _channel(found: dict[str, Any]) -> Any:
    density = found.get("echo_density", {"time_s": [], "density": []})
    return _known(
        Channel,
        found,
        flutter=found.get("flutter") and Flutter(**found["flutter"]),
        bands=[_band(band) for band in found["bands"]],
        broadband=_band(found["broadband"]),
        echo_density=_columns(density, "time_s", "density"),
        decay_relief=found.get("decay_relief") and _relief(found["decay_relief"]),
        ringing_by_octave=_columns(found.get("ringing_by_octave"), "centre_hz", "ringing"),
    )


def _correlation(found: dict[str, Any]) -> Any:
    bands = [BandCorrelation(**band) for band in found["bands"]]
    return _known(Correlation, found, channels=tuple(found["channels"]), bands=bands)
