"""The manual's examples run, and all that is public is documented."""

import inspect
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import soundfile
from conftest import BINARY, RATE, ROOT, room

import velour

EXAMPLES = ROOT / "python/examples"
MANUAL = (ROOT / "docs/python.md").read_text()
RESEARCH = (EXAMPLES / "least_ringing.py").read_text()


@pytest.mark.filterwarnings("ignore::velour.VelourNote")
def test_the_snippets_run_one_after_the_other():
    Path("hall.vel").write_text((ROOT / "patches/hall.vel").read_text())
    soundfile.write("voice.wav", room(1, 0.5), RATE)
    soundfile.write("room.wav", room(0.4, 0.7), RATE, "FLOAT")
    pages = MANUAL + (ROOT / "README.md").read_text()
    snippets = re.findall(r"```python\n(.*?)```", pages, re.DOTALL)
    assert RESEARCH in snippets and len(snippets) > 5
    scope = {}
    for snippet in snippets:
        if snippet != RESEARCH:
            Path("snippet.py").write_text(snippet)
            scope = runpy.run_path("snippet.py", scope)


@pytest.mark.filterwarnings("ignore::velour.VelourNote")
def test_the_search_lowers_ringing_in_30_lines(monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    found = runpy.run_path(EXAMPLES / "least_ringing.py")
    patches = found["start"], found["found"].patch
    before, after = (velour.analyze(own, RATE).channels[0].ringing for own in patches)
    assert after <= 1.5 and before > 2.5 and len(RESEARCH.splitlines()) <= 30
    assert Path("ringing.png").stat().st_size > 5000


@pytest.mark.parametrize(
    ("page", "patch", "made"),
    [("research", "twice.vel", "colouration.pdf"), ("linear", "mine.vel", "modes.png")],
)
def test_all_the_code_of_a_page_runs(page, patch, made, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    blocks = re.findall(r"```(\w+)\n(.*?)```", (ROOT / f"docs/{page}.md").read_text(), re.DOTALL)
    Path(patch).write_text([code for language, code in blocks if language == "vel"][-1])
    scope = {}
    for language, code in blocks:
        if language == "sh":
            script = f'velour() {{ "{BINARY}" "$@"; }}\n{code}'
            subprocess.run(["sh", "-ec", script], check=True, capture_output=True)
        elif language == "python":
            Path("snippet.py").write_text(code)
            scope = runpy.run_path("snippet.py", scope)
    assert Path(made).stat().st_size > 5000


def test_a_grid_is_swept_on_a_dask_cluster():
    subprocess.run([sys.executable, EXAMPLES / "dask_grid.py"], check=True, timeout=300)
    middle = pd.read_csv("grid.csv").query("centre_hz == 1000")
    assert len(middle) == 12
    assert list(middle.t30_s) == pytest.approx(list(middle.decay), rel=0.1)


def test_all_that_is_public_has_a_docstring():
    things = [getattr(velour, name) for name in velour.__all__ if name not in ("Audio", "Value")]
    for kind in filter(inspect.isclass, things.copy()):
        members = [member for name, member in vars(kind).items() if not name.startswith("_")]
        things += [one for one in members if inspect.isfunction(one) or isinstance(one, property)]
    assert len(things) > 40 and [thing for thing in things if not thing.__doc__] == []
