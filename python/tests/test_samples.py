"""The samples are the command line's, however the audio is held or cut."""

from pathlib import Path

import numpy as np
import pytest
import soundfile
from conftest import ECHO, RATE, ROOT, assert_same_bits, command, noise, rendered

import velour

HALL = ROOT / "patches/hall.vel"


def test_any_float_layout_gives_the_same_bits():
    dry, patch = noise(9000, 2), velour.load(HALL, params={"decay": 0.5, "size": "1.2"})
    expected = rendered(HALL, dry, "--set", "decay=0.5s", "--set", "size=1.2", subtype="DOUBLE")
    wide = np.zeros((18000, 6))
    wide[::2, 1::3] = dry
    unaligned = np.frombuffer(b"\0" + dry.astype("f4").tobytes(), "f4", offset=1).reshape(-1, 2)
    layouts = [dry, np.asfortranarray(dry), wide[::2, 1::3], dry[::-1].copy()[::-1]]
    layouts += [np.asfortranarray(dry, "f4"), dry.astype(">f8"), unaligned, dry.tolist()]
    for layout in layouts:
        assert_same_bits(patch.render(layout, RATE), expected)


@pytest.mark.parametrize(("dtype", "subtype"), [(np.int16, "PCM_16"), (np.int32, "PCM_32")])
def test_integers_are_scaled_as_files_are(dtype, subtype):
    dry = (noise(3000, 2) * 2 * np.iinfo(dtype).max).astype(dtype)
    expected = rendered(HALL, dry, "--tail", "0.1s", subtype=subtype)
    assert_same_bits(velour.load(HALL).render(dry, RATE, tail=0.1), expected)


def test_envelopes_tempo_and_length_are_those_of_the_flags():
    patch, dry = ROOT / "patches/tape-echo.vel", noise(20000).astype("f4")
    flags = ["--set", "note=1/8", "--tempo", "140", "--length", "0.7s"]
    expected = rendered(patch, dry, *flags, "--automate", "feedback={0s: 0.2, 0.3s: 0.6}")
    points = [(0.0, 0.2), (0.3, 0.6)]
    for envelope in [points, np.array(points), "{0s: 0.2, 0.3s: 0.6}"]:
        own = velour.load(patch, {"note": "1/8"})
        wet = own.render(dry, RATE, length=0.7, tempo=140, automate={"feedback": envelope})
        assert_same_bits(wet, expected)


def test_responses_are_those_of_ir_at_any_rate():
    patch = velour.load(HALL)
    for rate, flags in [(44100, []), (96000, ["--each-input"]), (44100, [])]:
        command("ir", HALL, "--rate", rate, "--length", "0.3s", "-o", "ir.wav", *flags)
        expected = soundfile.read("ir.wav", dtype="float32")[0]
        assert_same_bits(patch.ir(rate, 0.3, each_input=bool(flags)), expected)


def test_a_pinned_patch_is_resampled_with_a_note_and_not_streamed():
    Path("pinned.vel").write_text("rate 32kHz\n" + ECHO)
    patch, dry = velour.load("pinned.vel"), noise(5000).astype("f4")
    with pytest.warns(velour.VelourNote, match="resampled"):
        assert_same_bits(patch.render(dry, RATE), rendered("pinned.vel", dry, "--rate", RATE))
    with pytest.raises(velour.PatchError, match="pins the rate 32000"):
        patch.stream(RATE)


def test_each_port_takes_its_own_audio_and_latency_can_be_taken_out():
    patch = velour.compile("input a\ninput b\noutput y\ny = a - 2 * b")
    assert patch.render({"b": [1.0], "a": [0.5, 0.25]}, RATE, tail=0).tolist() == [-1.5, 0.25]
    late = velour.compile("input x\noutput y\ny = x -> decimate(2) -> interpolate(2)")
    assert late.latency(RATE) > 0
    assert late.render(np.eye(500)[100], RATE, tail=0, align=True).argmax() == 100


def test_one_channel_has_one_dimension_unless_the_input_had_two():
    patch = velour.compile(ECHO)
    assert patch.render(np.ones(9), RATE, tail=0).shape == (9,)
    assert patch.render(np.ones((9, 1)), RATE, tail=0).shape == (9, 1)
    assert patch.render(np.ones(0), RATE, tail=0).shape == (0,)
    assert velour.load(HALL).render(np.ones(9), RATE, tail=0).shape == (9, 2)


def streamed(stream, dry, seed, changes):
    """In blocks of random lengths, with each of `changes` made at its frame."""
    cuts = {*np.random.default_rng(seed).integers(0, len(dry), 40 * seed), *changes, 0, len(dry)}
    blocks = []
    for start, end in zip(sorted(cuts), sorted(cuts)[1:], strict=False):
        changes.get(start, lambda _: None)(stream)
        blocks += [stream.process(dry[start:start]), stream.process(dry[start:end])]
    return np.concatenate(blocks)


def test_a_stream_cut_anywhere_is_a_render_with_the_same_reloads():
    Path("other.vel").write_text(HALL.read_text().replace("decay = 2.8s", "decay = 1s"))
    dry, other = noise(30000, 2).astype("f4"), velour.load("other.vel")
    expected = rendered(HALL, dry, "--tail", "0", "--reload", "12000smp=other.vel")
    for seed in range(3):
        stream = velour.load(HALL).stream(RATE)
        wet = streamed(stream, dry, seed, {12000: lambda stream: stream.reload(other)})
        assert_same_bits(wet, expected)
    stream.reset()
    assert_same_bits(stream.process(dry), other.render(dry, RATE, tail=0))


def test_a_param_glides_alike_wherever_the_blocks_are_cut():
    patch, dry = velour.compile(ECHO), noise(40000)
    changes = {
        1000: lambda stream: stream.set("time", 0.02),
        1001: lambda stream: stream.set("feedback", "0"),
    }
    wets = [streamed(patch.stream(RATE), dry, seed, changes) for seed in range(3)]
    assert_same_bits(wets[1], wets[0])
    assert_same_bits(wets[2], wets[0])
    assert np.array_equal(wets[0][-5000:], dry[-5960:-960].astype("f4"))


def test_a_reload_keeps_what_was_set_unless_the_new_patch_changes_it():
    def first_echo():
        stream.reset()
        return stream.process(np.eye(3000)[0]).argmax()

    stream = velour.compile(ECHO).stream(RATE)
    stream.set("time", 0.02)
    stream.reload(velour.compile(ECHO, {"feedback": 0.1}))
    assert first_echo() == 960
    with pytest.warns(velour.VelourNote, match="changes `time`"):
        stream.reload(velour.compile(ECHO, {"time": 0.03}))
    assert first_echo() == 1440


def test_a_gate_does_not_end_the_tail():
    text = "input x\noutput y\ny = x -> comb(100ms, 0.9) * (phasor(0.5Hz) < 0.52)"
    response = velour.compile(text).ir(8000)
    # The 132nd echo is the last over a millionth of the first, and the gate is open until 13.04 s.
    assert len(response) == 13 * 8000 + 1
