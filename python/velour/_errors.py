"""Exceptions and warnings. The native module makes them through the functions at the end."""

import inspect
import warnings
from collections.abc import Sequence
from dataclasses import dataclass


class Error(ValueError):
    """Velour cannot do that with what it was given."""


@dataclass(frozen=True)
class Mistake:
    """One error at a place in a patch. Lines and columns count from 1, in characters."""

    message: str
    hint: str | None
    file: str
    line: int
    column: int


class PatchError(Error):
    """A patch cannot be read, compiled or run. `str()` gives each mistake with its line.

    `message`, `hint`, `file`, `line` and `column` are those of the first of `mistakes`. The last
    three are `None` where the error has no place in a text.
    """

    def __init__(self, text: str, mistakes: Sequence[Mistake] = ()) -> None:
        super().__init__(text)
        first = mistakes[0] if mistakes else None
        self.mistakes = tuple(mistakes)
        self.message = first.message if first else text
        self.hint = first.hint if first else None
        self.file = first.file if first else None
        self.line = first.line if first else None
        self.column = first.column if first else None


class VelourWarning(UserWarning):
    """Something is probably a mistake, or was clamped or missed."""


class VelourNote(VelourWarning):
    """Something was converted, dropped or guessed, as when audio is resampled."""


def located(text: str, mistakes: list[tuple[str, str | None, str, int, int]]) -> PatchError:
    return PatchError(text.rstrip(), [Mistake(*mistake) for mistake in mistakes])


def plain(message: str, hint: str | None, is_of_patch: bool) -> Error:
    text = f"{message}\nhelp: {hint}" if hint else message
    if not is_of_patch:
        return Error(text)
    error = PatchError(text)
    error.message, error.hint = message, hint
    return error


def tell(message: str, is_note: bool) -> None:
    """Warns at the line that called into this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, VelourNote if is_note else VelourWarning, level)
