"""Moving a patch's params towards a figure, a room or a test."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field

from numpy.typing import ArrayLike

from . import _native, _values
from ._lab import _measured
from ._patch import _USUAL_RATE, Patch


@dataclass(frozen=True)
class Aim:
    """One figure before and after, in base units. `None` is one that could not be measured."""

    name: str
    before: float | None
    after: float | None
    met: bool


@dataclass(frozen=True)
class Optimized:
    """A patch whose text has the values that were found as its defaults.

    `at_limit` names the params that ended at an end of their range.
    """

    patch: Patch = field(repr=False)
    aims: list[Aim]
    tests_met: bool
    energy_change_db: float
    at_limit: list[str]
    report: str = field(repr=False)


def optimize(
    patch: Patch,
    vary: str | Iterable[str],
    *,
    minimize: str | Iterable[str] | None = None,
    maximize: str | Iterable[str] | None = None,
    like: tuple[ArrayLike, float] | None = None,
    test: str | Iterable[str] | None = None,
    rate: float | None = None,
    seed: int = 0,
    effort: float = 1.0,
) -> Optimized:
    """Moves the params in `vary` towards one or more aims.

    `minimize` and `maximize` take figures as a test writes them, such as "t30(1kHz)". `like` is a
    room's `(samples, rate)`, and `test` names tests of the patch. The patch runs at `rate`, by
    default the room's or 48 kHz. `effort` multiplies the work that the search may do.
    """
    if not isinstance(patch, Patch):
        raise TypeError("`optimize` takes a patch from `velour.load` or `velour.compile`")
    if like is not None and not (isinstance(like, tuple | list) and len(like) == 2):
        raise TypeError("give `like` as `(samples, rate)`")
    room = None if like is None else _measured(like[0], like[1], "the room")
    aims = _listed(minimize), _listed(maximize), room, _listed(test)
    rate = _values.rate(rate if rate is not None else room[2] if room else _USUAL_RATE)
    best, data, text = _native.optimize(
        patch._native, _values.names(vary), aims, rate, seed, effort
    )
    found = json.loads(data)
    found["aims"] = [Aim(**aim) for aim in found["aims"]]
    return Optimized(Patch(best), report=text, **found)


def _listed(texts: str | Iterable[str] | None) -> list[str]:
    return [texts] if isinstance(texts, str) else list(texts or ())
