"""Values are checked at once, and compiled when the patch is used."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from conftest import ECHO, RATE, assert_same_bits

import velour

SLOW = """input x
output y
param width = 6m in 4m..20m
param level = 1
let room = shoebox([8m, width, 3m], [5m, 3m, 1m], [3m, 2m, 1m], absorption: 0.2, order: 30)
y = x -> convolve(room) * level"""


def test_a_long_chain_gives_what_text_compiled_at_once_gives():
    patch = chained = velour.example("room")
    for size in np.linspace(0.5, 4 / 3, 20_000):
        chained = chained.with_params({"size": size})
    chained = chained.with_params({"decay": 0.7})
    eager = patch.with_params({"size": "4 / 3", "decay": "0.7s"})
    assert chained.params == eager.params
    for other in [chained, pickle.loads(pickle.dumps(chained))]:
        for rate in [RATE, 16000]:
            assert_same_bits(other.ir(rate, 0.2), eager.ir(rate, 0.2))


def test_what_only_a_compilation_finds_is_raised_on_use():
    patch = velour.compile("input x\noutput y\nparam t = 1ms\ny = x -> delay(t)")
    wrong = patch.with_params({"t": -1})
    assert wrong.params["t"].value == -1 and wrong.outputs == {"y": 1}
    for use in [lambda: wrong.ir(RATE), lambda: wrong.stream(RATE), lambda: pickle.dumps(wrong)]:
        with pytest.raises(velour.PatchError) as caught:
            use()
        assert caught.value.line == 4
    assert wrong.with_params({"t": 0.01}).ir(RATE).argmax() == 480


def test_a_value_out_of_range_is_shown_with_the_range():
    with pytest.raises(velour.PatchError, match="the range is set") as caught:
        velour.compile(ECHO).with_params({"time": 5})
    assert caught.value.file == "--set time"


def test_warnings_and_notes_come_on_use():
    text = "input x\noutput y\nparam a = 0.5\ny = x -> biquad([1, 0, 0], [1, a, 0])"
    unstable = velour.compile(text).with_params({"a": 1.5})
    with pytest.warns(velour.VelourWarning, match="unstable"):
        unstable.latency(RATE)
    text = 'input x\noutput y\nparam h = load("none.wav")\ny = x -> convolve(h)'
    patch = velour.compile(text, {"h": ([1.0], RATE)}).with_params({"h": ([1.0, 0.5], 44100)})
    with pytest.warns(velour.VelourNote, match="`h` is resampled"):
        patch.ir(RATE)


def test_what_depends_on_a_param_follows_it_at_once():
    patch = velour.compile("""input x
        output y
        param top = 1
        let limit = 2 * top
        param g = top in 0..limit
        y = x * g""")
    wider = patch.with_params({"top": 3})
    assert (wider.params["g"].value, wider.params["g"].range) == (3, (0, 6))
    assert wider.with_params({"g": 5}).ir(RATE)[0] == 5
    with pytest.raises(velour.PatchError, match="from 0 to 1,"):
        patch.with_params({"top": 0.5}).with_params({"g": 1.5})
    wide = velour.compile("input x\nparam n = 1\noutput y: n\ny = x * [1 for i in 0..n]")
    assert wide.with_params({"n": 3}).outputs == {"y": 3}


def test_a_slow_design_waits_and_its_files_do_not():
    Path("work").mkdir()
    Path("work/gain.csv").write_text("0.5\n")
    Path("work/p.vel").write_text(SLOW + ' * total(load_csv("gain.csv"))')
    patch = velour.load("work/p.vel", {"width": 7})
    shutil.rmtree("work")
    assert patch.params["width"].value == 7 and patch.inputs == {"x": 1}
    eager = velour.compile(SLOW).with_params({"width": "7m", "level": "0.5"})
    assert_same_bits(patch.ir(16000, 0.1), eager.ir(16000, 0.1))
    with pytest.raises(velour.PatchError, match="from 4m to 20m"):
        velour.compile(SLOW, {"width": 30})
    with pytest.raises(velour.PatchError, match="nothing is called"):
        velour.compile(SLOW + "\nz = x * typo")
    late = velour.compile(SLOW.replace("convolve(room)", "convolve(room -> trim(1000s))"))
    with pytest.raises(velour.PatchError, match="leaves nothing"):
        late.ir(16000)


def test_a_slow_design_also_waits_for_text_and_for_dependent_params():
    text = SLOW.replace("convolve(room)", "convolve(room -> trim(start))")
    patch = velour.compile(text + "\nparam start = level * 1ms")
    for values in [{"start": "500s * 2"}, {"start": 1000}]:
        late = patch.with_params(values)
        assert late.params["start"].value == 1000
        with pytest.raises(velour.PatchError, match="leaves nothing"):
            late.ir(16000)
    with pytest.raises(velour.PatchError, match="from 4m to 20m"):
        patch.with_params({"width": "15m * 2"})
    with pytest.raises(velour.PatchError, match="nothing is called"):
        patch.with_params({"start": "typo"})
