"""Pieces of what a notebook shows. All text is escaped here."""

import base64
import html
import os
from collections.abc import Callable, Iterable
from pathlib import Path

from . import _native
from ._errors import Error


def table(caption: str, heading: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    def line(tag: str, cells: Iterable[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{_cell(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(line("td", row) for row in rows)
    return (
        f"<table><caption>{_cell(caption)}</caption>"
        f"<thead>{line('th', heading)}</thead><tbody>{body}</tbody></table>"
    )


def paragraph(text: str) -> str:
    return f"<p>{_cell(text)}</p>"


def image(png: bytes) -> str:
    source = base64.b64encode(png).decode()
    return f'<img alt="Plots of the response" width="900" src="data:image/png;base64,{source}">'


def save(path: str | os.PathLike[str], draw: Callable[[bool], bytes]) -> None:
    """`draw` is told whether to give an SVG."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".png", ".svg"):
        raise Error("a plot is a .png or an .svg")
    _native.check_output(path)
    Path(path).write_bytes(draw(suffix == ".svg"))


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.4g}" if abs(value) >= 0.01 else f"{value:.3f}"
    # Notebooks take what lies between two dollar signs for a formula.
    return "" if value is None else html.escape(str(value)).replace("$", "<span>$</span>")
