"""The figures, fits and sweeps are the command line's, as objects."""

import json
import pickle
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import soundfile
from conftest import ECHO, RATE, ROOT, assert_same_bits, command, noise, room
from scipy.signal import fftconvolve

import velour


def stereo_room():
    samples = np.stack([room(0.8, 1.2), room(0.5, 1.2, seed=1)], 1)
    soundfile.write("room.wav", samples, RATE, "FLOAT")
    return samples


def test_an_analysis_is_that_of_the_command():
    samples = stereo_room()
    for options, flags in [
        ({}, []),
        ({"bands": "third", "onset": 0.01}, ["--bands=third", "--onset=10ms"]),
    ]:
        expected = json.loads(command("analyze", "room.wav", "--json", *flags))
        assert velour.analyze(samples, RATE, **options).to_dict() == expected
    path = ROOT / "patches/fdn.vel"
    expected = json.loads(command("analyze", path, "--json"))
    assert velour.analyze(velour.load(path), RATE).to_dict() == expected


def test_decay_curves_the_relief_and_each_octaves_ringing_are_arrays():
    samples, names = stereo_room(), "decay_curve,decay_relief,ringing_by_octave"
    figures = velour.analyze(samples, RATE, include=names.split(","))
    assert figures.to_dict() == json.loads(
        command("analyze", "room.wav", "--json", "--include", names)
    )
    channel = figures.channels[1]
    times, levels = channel.broadband.decay_curve.T
    np.testing.assert_allclose(levels[times < 0.4], -120 * times[times < 0.4], atol=0.5)
    relief = channel.decay_relief
    assert relief.level_db.shape == (len(relief.time_s), len(relief.frequency_hz))
    assert channel.ringing_by_octave[2:7, 1].mean() == pytest.approx(channel.ringing)
    plain = velour.analyze(samples, RATE).channels[1]
    assert plain.decay_relief is plain.ringing_by_octave is plain.broadband.decay_curve is None
    brief = velour.analyze([1.0, 0.5], RATE, only="ringing_by_octave").channels[0]
    assert np.isnan(brief.ringing_by_octave[:, 1]).all()


def test_only_some_figures_equal_those_of_a_full_analysis():
    samples = stereo_room()
    full, some = (velour.analyze(samples, RATE, only=only) for only in (None, ["t30", "sti"]))
    keys = ["channel", "centre_hz", "t30_s", "range_db", "sti"]
    assert pd.DataFrame(some.rows()).drop(columns="notes").equals(pd.DataFrame(full.rows())[keys])
    assert some.channels[0].band(1000).c80_db is None and some.correlations == []
    assert some.to_dict() == json.loads(command("analyze", "room.wav", "--json", "--only=t30,sti"))
    assert len(velour.analyze(samples, RATE, only="drr").rows()) == 2
    for only in (["t3"], []):
        with pytest.raises(velour.Error, match="figure"):
            velour.analyze(samples, RATE, only=only)


def test_figures_are_attributes_and_rows():
    figures = pickle.loads(pickle.dumps(velour.analyze(stereo_room(), RATE)))
    assert figures.channels[1].band(4000).t30_s == pytest.approx(0.5, rel=0.05)
    assert figures.correlations[0].channels == (0, 1) and figures.correlations[0].late < 0.1
    for key, value in figures.to_dict()["channels"][0].items():
        if key not in ("bands", "broadband", "echo_density"):
            assert getattr(figures.channels[0], key) == value
    table = pd.DataFrame(figures.rows())
    assert table.shape[0] == 18 and table["t30_s"].dtype == float
    assert table.groupby("channel")["t30_s"].median().tolist() == pytest.approx(
        [0.8, 0.5], rel=0.05
    )


def test_a_comparison_is_that_of_the_command():
    samples = stereo_room()
    soundfile.write("swapped.wav", samples[:, ::-1], RATE, "FLOAT")
    found = velour.compare(samples, samples[:, ::-1], RATE)
    assert found.to_dict() == json.loads(command("compare", "room.wav", "swapped.wav", "--json"))
    heard = pd.DataFrame(found.rows()).query("noticeable == True")
    assert "mid_t30_s" in set(heard.figure) and "late_correlation" not in set(heard.figure)
    assert velour.compare(samples, samples, RATE).residual_peak_db == -np.inf


def test_a_room_fit_is_that_of_the_command_and_writes_nothing():
    samples = room(0.4, 0.6, 16000)
    fit = velour.fit_fdn(samples, 16000)
    assert list(Path().iterdir()) == [] and "synthetic T30" in fit.report
    soundfile.write("room.wav", samples, 16000, "FLOAT")
    command("fit", "fdn", "room.wav", "-o", "room.vel")
    for patch in [velour.load("room.vel", rate=16000), pickle.loads(pickle.dumps(fit)).patch]:
        assert_same_bits(patch.ir(16000), fit.patch.ir(16000))
    longer = velour.analyze(fit.patch.with_params({"decay": 2}), 16000)
    assert longer.channels[0].band(1000).t30_s == pytest.approx(2, rel=0.1)


@pytest.mark.filterwarnings("ignore:the fit misses")
def test_a_room_fit_takes_the_options_of_the_command():
    samples = room(0.4, 0.6, 16000)
    fit = velour.fit_fdn(samples, 16000, lines=8, early_length=0)
    soundfile.write("room.wav", samples, 16000, "FLOAT")
    command("fit", "fdn", "room.wav", "-o", "room.vel", "--lines=8", "--early-length=0ms")
    assert_same_bits(velour.load("room.vel", rate=16000).ir(16000), fit.patch.ir(16000))
    for options in [{"lines": 12}, {"lines": 1.5}, {"early_length": -1}, {"early_length": 9}]:
        with pytest.raises(velour.Error, match=r"lines|early.length"):
            velour.fit_fdn(samples, 16000, **options)


def test_a_flutter_is_fitted():
    text = "use std.bright_flutter\ninput x\noutput y\ny = x + x -> bright_flutter(31ms, 1s) / 2"
    fit = velour.fit_flutter(velour.compile(text).ir(RATE), RATE)
    assert fit.patch.params["repetition"].value == pytest.approx(0.031, abs=5e-5)
    with pytest.raises(velour.Error, match="`velour.fit_fdn`"):
        velour.fit_flutter(room(1, 1.5), RATE)


def test_a_sweep_gives_the_response_back():
    sweep, response = velour.sweep(RATE, 1.0, tail=1.0), room(0.3, 0.5) / 50
    command("measure", "--write-sweep", "sweep.wav", "--length", "1s", "--tail", "1s")
    assert_same_bits(sweep, soundfile.read("sweep.wav", dtype="float32")[0])
    recording = fftconvolve(sweep, np.pad(response, (100, 0)))
    found = velour.measure(recording + 1e-7 * noise(len(recording)), sweep, RATE, same_clock=True)
    error = found.response[100:][: len(response)] - response
    assert np.linalg.norm(error) < 0.1 * np.linalg.norm(response) and found.range_db > 45


def test_a_notebook_gets_a_table_and_a_plot_with_text_kept_as_text():
    Path("<b>.vel").write_text(ECHO)
    patch, samples = velour.load("<b>.vel"), stereo_room()
    figures = velour.analyze(samples, RATE)
    for shown in [patch, figures, velour.compare(samples, samples[:, ::-1], RATE)]:
        html = shown._repr_html_()
        assert "<table>" in html and "base64,iVBOR" in html and "<b>" not in html
    assert "Between &lt;echoes&gt;." in patch._repr_html_()
    assert "blew up" in patch.with_params({"feedback": 2})._repr_html_()
    figures.plot("sheet.svg", channel=1)
    assert ElementTree.parse("sheet.svg").getroot().tag.endswith("svg")
