"""Two responses side by side."""

import json
import math
import os
import warnings
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from . import _display, _native, _values
from ._analysis import BAND_KEYS, CHANNEL_KEYS, Row
from ._errors import VelourWarning

if TYPE_CHECKING:
    from ._native import _Measured


@dataclass(frozen=True)
class Difference:
    """One figure of both responses, and whether they differ by more than is just noticeable.

    `centre_hz` is `None` for a figure of a whole channel. Only a correlation has an `other_channel`.
    """

    figure: str
    channel: int
    other_channel: int | None
    centre_hz: int | None
    a: float | None
    b: float | None
    noticeable: bool | None


class Comparison:
    """What `velour.compare` gives. It prints as the command's table.

    The residuals are those of the samples, relative to the first response; `-inf` if `identical`.
    """

    identical: bool
    residual_peak_db: float
    residual_energy_db: float
    differences: list[Difference]

    def __init__(self, pair: "tuple[_Measured, _Measured]", in_thirds: bool) -> None:
        self._pair, self._in_thirds = pair, in_thirds
        self._json, self._text = _native.compare(pair, in_thirds)
        found = self.to_dict()
        self.identical = found["identical"]
        # JSON has no infinity.
        beyond = -math.inf if self.identical else math.inf
        self.residual_peak_db, self.residual_energy_db = (
            beyond if found[key] is None else found[key]
            for key in ("residual_peak_db", "residual_energy_db")
        )
        self.differences = list(_differences(found))

    def to_dict(self) -> dict[str, Any]:
        """As `velour compare --json` gives it."""
        found: dict[str, Any] = json.loads(self._json)
        return found

    def rows(self) -> list[Row]:
        """One for each of `differences`, for `pandas.DataFrame`."""
        return [asdict(difference) for difference in self.differences]

    def plot(self, path: str | os.PathLike[str], channel: int = 0) -> None:
        """Writes the plots of one channel of both, as a .png or an .svg."""
        _display.save(path, partial(self._draw, _values.channel(channel, "channel")))

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        rows = [row for row in self.rows() if row["noticeable"]]
        keys = ["figure", "channel", "other_channel", "centre_hz", "a", "b"]
        caption = f"{len(rows)} of {len(self.differences)} figures differ noticeably"
        table = _display.table(caption, keys, ([row[key] for key in keys] for row in rows))
        return table + _display.image(self._draw(0, False))

    def _draw(self, channel: int, as_svg: bool) -> bytes:
        with warnings.catch_warnings():
            # They were given when it was made.
            warnings.simplefilter("ignore", VelourWarning)
            return _native.comparison_plot(self._pair, self._in_thirds, channel, as_svg)


def _differences(found: dict[str, Any]) -> Iterator[Difference]:
    for index, channel in enumerate(found["channels"]):
        for band in channel["bands"]:
            for key in BAND_KEYS:
                yield Difference(key, index, None, band["centre_hz"], **band[key])
        for key in CHANNEL_KEYS:
            yield Difference(key, index, None, None, **channel[key])
    for pair in found["correlations"]:
        one, other = pair["channels"]
        for band in [pair, *pair["bands"]]:
            for part in (part for part in ("whole", "early", "late") if part in band):
                yield Difference(
                    f"{part}_correlation", one, other, band.get("centre_hz"), **band[part]
                )
