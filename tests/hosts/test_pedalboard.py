import gc
import itertools
import time
from pathlib import Path

import numpy as np
import pytest
from juce_state import component_of, with_component
from pedalboard import Pedalboard, load_plugin

RATE = 48000
LEVEL = "input dry: 2\noutput wet: 2\nparam level = 0.5 in 0..1\nwet = dry * level\n"


def gain_of(plugin):
    return plugin(np.ones((2, 4000), "f4"), RATE)[0, -1]


def test_the_loader_starts_as_the_hall(studio, hall):
    plugin, dry = load_plugin(studio.loader), studio.noise(30000)
    assert plugin.name == "Velour"
    assert plugin.parameters["decay"].string_value == "2.8 s"
    studio.assert_same_sound(plugin(dry, RATE), studio.render(hall, dry, RATE))


@pytest.mark.parametrize("rate", [44100, 48000, 192000])
def test_it_equals_an_aligned_render_at_odd_and_changing_block_sizes(studio, rate):
    plugin, dry = load_plugin(studio.driven()), studio.noise(40000)
    plugin.parameters["drive"].raw_value = 0.5
    expected = studio.render("driven.vel", dry, rate, "--set", "drive=12dB")
    studio.assert_same_sound(plugin(dry, rate, buffer_size=333), expected)

    # The largest comes first, as pedalboard starts afresh whenever a block is larger than any before.
    plugin.reset()
    cuts = np.cumsum(list(itertools.islice(itertools.cycle([8191, 1, 333, 64, 7, 1021]), 24)))
    wet = np.hstack([plugin(part, rate, reset=False) for part in np.split(dry, cuts, axis=1)])
    assert wet.shape[1] == dry.shape[1] - plugin.reported_latency_samples < dry.shape[1]
    studio.assert_same_sound(wet, expected[:, : wet.shape[1]])


def test_a_mono_track_works(studio):
    plugin, dry = load_plugin(studio.export("level", LEVEL)), studio.noise(1000, channels=1)
    assert np.array_equal(plugin(dry, RATE), dry / 2)


def test_params_are_set_by_name_in_their_units(studio):
    text = """input dry: 2
    output wet: 2
    param trim = 0dB in -40dB..0dB
    param way = "up" in ["up", "down", "off"]
    wet = dry -> gain(trim) * if way == "up" { 1 } else if way == "down" { -1 } else { 0 }"""
    plugin = load_plugin(studio.export("named", text))
    plugin.trim, plugin.way = -20, "down"
    assert gain_of(plugin) == pytest.approx(-0.1, rel=0.01)
    plugin.bypass = True
    assert gain_of(plugin) == 1


def test_two_plug_ins_play_side_by_side(studio):
    first = load_plugin(studio.export("first", LEVEL))
    second = load_plugin(studio.export("second", LEVEL.replace("0.5", "0.25")))
    assert (first.name, second.name) == ("first", "second")
    assert first.identifier.split("-")[-1] != second.identifier.split("-")[-1]
    assert gain_of(Pedalboard([first, second])) == 0.125


def test_a_state_brings_its_patch_and_its_values_to_the_loader(studio):
    plugin, dry = load_plugin(studio.driven()), studio.noise(20000)
    plugin.parameters["drive"].raw_value = 0.75
    expected = studio.render("driven.vel", dry, RATE, "--set", "drive=18dB")
    state = component_of(plugin.raw_state)
    for name in ["driven.vel", "room.wav"]:
        (studio.folder / name).unlink()
    loader = load_plugin(studio.loader)
    loader.raw_state = with_component(loader.raw_state, state)
    studio.assert_same_sound(loader(dry, RATE), expected)
    assert loader.parameters["drive"].string_value == "18 dB"


def test_a_state_that_cannot_be_read_is_saved_again_as_it_was(studio):
    loader = load_plugin(studio.loader)
    loader.raw_state = with_component(loader.raw_state, b"from the future")
    assert gain_of(loader) > 0.1
    assert component_of(loader.raw_state) == b"from the future"


def test_a_save_is_heard_with_no_window_and_the_tail_is_kept(studio):
    ring = "input dry: 2\noutput wet: 2\nline = dry + line -> delay(100smp)\nwet = line * {}"
    file, loader = studio.folder / "ring.vel", load_plugin(studio.loader)
    file.write_text(ring.format(1))
    loader.raw_state = with_component(loader.raw_state, studio.state("ring.vel"))
    loader(np.ones((2, 100), "f4"), RATE, reset=False)
    file.write_text(ring.format(0.5))
    deadline = time.monotonic() + 30
    while loader(np.zeros((2, 100), "f4"), RATE, reset=False)[0, -1] != 0.5:
        assert time.monotonic() < deadline
        time.sleep(0.002)


def test_the_sound_comes_back_after_nan_at_every_rate(studio, hall):
    plugin, dry = load_plugin(studio.loader), studio.noise(9000)
    spoilt = dry.copy()
    spoilt[:, 100], spoilt[0, 200], dry[:, 100], dry[0, 200] = np.nan, np.inf, 0, 0
    for rate in [44100, 88200, 96000, 176400, 192000, 48000]:
        studio.assert_same_sound(plugin(spoilt, rate), studio.render(hall, dry, rate))


def test_no_thread_outlives_the_last_instance(studio):
    def threads():
        names = (path.read_text() for path in Path("/proc/self/task").glob("*/comm"))
        return sum(name.startswith(("velour", "notify")) for name in names)

    gc.collect()
    before = threads()
    plugins = [load_plugin(studio.loader) for _ in range(3)]
    assert threads() >= before + 3
    plugins.clear()
    gc.collect()
    # The system lists a thread for a moment after it has ended.
    deadline = time.monotonic() + 30
    while threads() > before:
        assert time.monotonic() < deadline
        time.sleep(0.01)
