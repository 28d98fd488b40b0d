"""Checks what a caller gives, and brings it into the one form that the native module takes."""

import numbers
import os
from collections.abc import Container, Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.ma import is_masked  # Not lazily: a fork during that import would hang the child.
from numpy.typing import ArrayLike, NDArray

from ._errors import Error

if TYPE_CHECKING:
    from ._native import _Value, _Values

Audio: TypeAlias = NDArray[np.float32]
Value: TypeAlias = float | str | os.PathLike[str] | ArrayLike | tuple[ArrayLike, float]
Envelope: TypeAlias = str | ArrayLike

_MOST_CHANNELS = 1024
_LONGEST_S = 1e7
# As soundfile reads them, by the bytes of a sample.
_FULL_SCALES = {2: 2.0**15, 4: 2.0**31}


def audio(samples: ArrayLike, name: str, widths: Container[int | None] = ()) -> Audio:
    """As (frames, channels) of float32 in C order. Any of `widths` is surely meant."""
    if is_masked(samples):
        raise Error(f"{name} has masked samples; fill them first")
    array = np.asarray(samples)
    if array.dtype.kind == "i" and array.dtype.itemsize in _FULL_SCALES:
        array = array / _FULL_SCALES[array.dtype.itemsize]
    elif array.dtype.kind != "f":
        raise TypeError(
            f"{name} must be an array of floats, int16 or int32, and not of {array.dtype}; "
            "convert it to floats whose full scale is 1"
        )
    if array.ndim not in (1, 2):
        raise Error(f"{name} must be (frames,) or (frames, channels), not {array.shape}")
    array = array[:, np.newaxis] if array.ndim == 1 else array
    frames, width = array.shape
    if width > max(frames, 1) and width not in widths or width > _MOST_CHANNELS:
        raise Error(
            f"{name} has the shape {array.shape}, which is read as (frames, channels); "
            "if it is (channels, frames), transpose it with `.T`"
        )
    if width == 0:
        raise Error(f"{name} has no channels")
    # What overflows becomes infinite, which the native module reports with its place.
    with np.errstate(over="ignore"):
        return np.require(array, np.float32, ["C", "A"])


def names(given: str | Iterable[str]) -> list[str]:
    """From a list, or from one text with commas."""
    return [name.strip() for name in (given.split(",") if isinstance(given, str) else given)]


def like_soundfile(samples: Audio, keep_2d: bool = False) -> Audio:
    """One channel has one dimension."""
    return samples[:, 0] if samples.shape[1] == 1 and not keep_2d else samples


def evaluated(value: object) -> object:
    """Lists of numbers become arrays, as far up as their shapes agree."""
    if isinstance(value, np.ndarray):
        return like_soundfile(value)
    if not isinstance(value, list):
        return value
    if set(map(type, value)) in (set(), {float}, {bool}):
        return np.array(value)
    items = [evaluated(item) for item in value]
    forms = {(item.shape, item.dtype) if isinstance(item, np.ndarray) else None for item in items}
    return np.array(items) if len(forms) == 1 and None not in forms else items


def number(value: object, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"`{name}` must be a number, not {value!r}")
    return float(value)


def rate(value: float, name: str = "rate") -> int:
    hertz = number(value, name)
    if not (hertz.is_integer() and 1000 <= hertz <= 768000):
        raise Error(f"`{name}` is a whole number of Hz from 1000 to 768000, not {value}")
    return int(hertz)


def seconds(value: float, name: str) -> float:
    if not 0 <= number(value, name) <= _LONGEST_S:
        raise Error(f"`{name}` is from 0 to {_LONGEST_S:.0f} seconds, not {value}")
    return float(value)


def optional_seconds(value: float | None, name: str) -> float | None:
    return None if value is None else seconds(value, name)


def channel(value: int, name: str) -> int:
    if not (number(value, name).is_integer() and 0 <= value < _MOST_CHANNELS):
        raise Error(f"`{name}` is a channel's number, counted from 0, and not {value}")
    return int(value)


def param(name: str, value: Value) -> "_Value":
    if isinstance(value, (bool, np.bool_)):
        return bool(value)
    if isinstance(value, float):
        return [value], []
    if isinstance(value, (str, os.PathLike)):
        return os.fspath(value)
    if isinstance(value, tuple) and len(value) == 2 and np.ndim(value[0]) > np.ndim(value[1]) == 0:
        samples, hertz = value
        return audio(samples, f"`{name}`"), rate(number(hertz, "rate"), f"the rate of {name}")
    array = _reals(value, f"`{name}`")
    return array.ravel().tolist(), list(array.shape)


def params(values: Mapping[str, Value] | None) -> "_Values":
    if not isinstance(values, Mapping | None):
        raise TypeError(f"`params` must map names to values, and is {type(values).__name__}")
    return [(name, param(name, value)) for name, value in (values or {}).items()]


def envelope(name: str, points: Envelope) -> str | list[list[float]]:
    """As text, or as rows of a time and its values."""
    if isinstance(points, str):
        return points
    what = f"the envelope of `{name}`"
    if (
        not isinstance(points, (list, tuple, np.ndarray))
        or not np.iterable(points)
        or not len(points)
    ):
        raise Error(f"{what} must be a list of (seconds, value), or text")
    try:
        table = _reals(points, what)
    except Error:
        # A point's value can be a list.
        rows = [
            [item for part in _listed(row) for item in _reals(part, what).ravel().tolist()]
            for row in _listed(points)
        ]
        table = _reals(rows, what) if len({len(row) for row in rows}) == 1 else np.empty((1, 0))
    table = table.reshape(len(table), -1)
    if table.shape[1] < 2:
        raise Error(f"each point of {what} must be a time and a value, and all as long")
    if np.isnan(table).any():
        raise Error(f"{what} has a NaN, which is not a finite number")
    return table.tolist()


def _listed(value: Any) -> list[Any]:
    return list(value) if np.iterable(value) else [value]


def _reals(value: object, what: str) -> NDArray[np.float64]:
    try:
        array = np.asarray(value)
    except ValueError:
        raise Error(f"the rows of {what} differ in length") from None
    if array.dtype.kind not in "fiub":
        raise TypeError(f"{what} must be a real number, text or an array of numbers")
    return array.astype(np.float64)
