"""Bad input gets a clear error, remarks are warnings, and long work can be left."""

import signal
import threading
from pathlib import Path

import numpy as np
import pytest
from conftest import ECHO, RATE, noise, room

import velour


def test_a_mistake_has_its_place():
    Path("é.vel").write_text("input dry\noutput wet\nwet = dry -> dellay(1ms)\n")
    with pytest.raises(velour.PatchError) as caught:
        velour.load("é.vel")
    error = caught.value
    assert (error.file, error.line, error.column) == ("é.vel", 3, 14)
    assert "é.vel:3:14" in str(error) and "dellay" in error.message and "`delay`" in error.hint


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"tme": 0.01}, "`time`"),
        ({"time": 5}, "100ms"),
        ({"time": "3Hz"}, "frequency"),
        ({"time": np.nan}, "NaN"),
        ({"time": []}, "no numbers"),
        ({"time": ([1.0, 0.5], RATE)}, "response"),
    ],
)
def test_a_wrong_param_is_refused_everywhere_and_changes_nothing(values, words):
    patch = velour.compile(ECHO)
    stream = patch.stream(RATE)
    for attempt in [
        lambda: velour.compile(ECHO, values),
        lambda: patch.with_params(values),
        lambda: stream.set(*next(iter(values.items()))),
    ]:
        with pytest.raises(velour.PatchError, match=words):
            attempt()
    assert stream.process(np.eye(1000)[0]).argmax() == 480


@pytest.mark.parametrize(
    ("audio", "error", "words"),
    [
        (noise(2, 5000), velour.Error, "transpose"),
        (noise(1, 100), velour.Error, "transpose"),
        (noise(4, 4, 1), velour.Error, "frames, channels"),
        (np.zeros((9, 0)), velour.Error, "no channels"),
        (np.array([0, 1, np.nan]), velour.Error, "frame 2 of channel 0"),
        (np.array([1e300]), velour.Error, "frame 0"),
        (np.ma.masked_equal([1.0, 0.0], 0), velour.Error, "masked"),
        (np.ones(9, np.int64), TypeError, "int64"),
        (np.ones(9, np.uint8), TypeError, "uint8"),
        (np.ones(9, complex), TypeError, "complex"),
        ("dry.wav", TypeError, "floats"),
    ],
)
def test_what_is_no_audio_is_refused_everywhere(audio, error, words):
    patch = velour.compile(ECHO)
    takers = [patch.render, velour.analyze, velour.fit_fdn, velour.fit_flutter]
    for take in [*takers, lambda audio, rate: patch.stream(rate).process(audio)]:
        with pytest.raises(error, match=words):
            take(audio, RATE)


def test_odd_arguments_give_errors_and_no_panic():
    patch, dry = velour.compile(ECHO), noise(99)
    attempts = [lambda rate=rate: patch.ir(rate) for rate in (0, -1, 44100.5, np.nan, 1e12, "48k")]
    attempts += [lambda x=x: patch.render(dry, RATE, tail=x) for x in (-1, np.nan, np.inf)]
    attempts += [lambda x=x: patch.ir(RATE, tempo=x) for x in (0, np.nan, 1e9)]
    envelopes = [[], 3, [(0,)], [(1, 0.1), (0, 0.2)], [(0, np.nan)], [(0, 1, 2)], [(-1, 0)], "{"]
    attempts += [lambda x=x: patch.render(dry, RATE, automate={"feedback": x}) for x in envelopes]
    attempts += [
        lambda: patch.ir(768000, 1e7),
        lambda: patch.render({"nope": dry}, RATE),
        lambda: patch.render(dry, RATE, automate={"nope": [(0, 1)]}),
        lambda: patch.with_params({"time": [[1], [1, 2]]}),
        lambda: patch.with_params({"time": None}),
        lambda: velour.load("none.vel"),
        lambda: velour.example("hal"),
        lambda: velour.compile("\0"),
        lambda: velour.analyze(dry, RATE, onset=5),
        lambda: velour.analyze(dry, RATE).plot("x.png", channel=3),
        lambda: velour.fit_fdn(np.zeros(0), RATE),
        lambda: velour.fit_flutter(np.zeros(0), RATE),
        lambda: velour.sweep(RATE, low=np.nan),
        lambda: velour.measure(np.zeros(0), np.zeros(0), RATE),
        lambda: velour.measure(dry, velour.sweep(RATE), RATE, reference=4),
    ]
    for attempt in attempts:
        with pytest.raises((velour.Error, TypeError)):
            attempt()


def test_remarks_are_warnings_at_the_callers_line():
    with pytest.warns(velour.VelourWarning, match="same noise") as caught:
        velour.compile("output y\ny = noise() + noise()")
    patch = velour.compile(ECHO)
    assert [warning.filename for warning in caught] == [__file__]
    with pytest.warns(velour.VelourNote, match="averaged"):
        patch.render(noise(9, 2), RATE, tail=0)
    with pytest.warns(velour.VelourWarning, match="from point 1 on; each is clamped"):
        patch.render(noise(999), RATE, tail=0.01, automate={"time": [(0, 0.01), (0.01, 1)]})


def test_a_blow_up_is_an_error_until_the_stream_is_reset():
    patch = velour.compile(ECHO, {"feedback": 2, "time": 0.001})
    with pytest.raises(velour.PatchError, match="wet"):
        patch.ir(RATE, 1)
    stream = patch.stream(RATE)
    with pytest.raises(velour.PatchError, match="wet"):
        stream.process(noise(RATE))
    with pytest.raises(velour.PatchError, match="`reset` it"):
        stream.process(noise(9))
    stream.set("feedback", 0)
    stream.reset()
    assert stream.process(np.eye(99)[0]).argmax() == 48


def interrupted(work):
    """The signal can only be sent if the GIL is free."""
    # A job in the background of a script starts with the signal ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(1.0, signal.raise_signal, [signal.SIGINT])
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            work()
    finally:
        timer.join()
        signal.signal(signal.SIGINT, before)


def test_ctrl_c_ends_a_render_and_a_block_that_would_take_minutes():
    patch = velour.example("modal-plate")
    interrupted(lambda: patch.render(noise(99), RATE, tail=3000))
    stream, block = patch.stream(RATE), noise(300 * RATE)
    interrupted(lambda: stream.process(block))
    with pytest.raises(velour.PatchError, match="stopped: interrupted"):
        stream.process(block[:9])


def test_a_fit_can_be_interrupted_and_the_next_one_works():
    long = np.stack([room(20, 20, seed=seed) for seed in range(2)], 1)
    interrupted(lambda: velour.fit_fdn(long, RATE))
    assert "decay" in velour.fit_fdn(room(0.4, 0.6, 8000), 8000).patch.params
