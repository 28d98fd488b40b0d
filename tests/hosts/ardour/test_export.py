import numpy as np
import pytest
from project import RATE, TICKS_PER_FRAME, Project

LEVEL = "input dry: 2\noutput wet: 2\nparam level = 1 in 0..1\nwet = dry * level"


def test_a_project_sounds_the_same_after_its_files_are_deleted(studio):
    dry = studio.noise(2 * RATE)
    dry[:, :4800] = dry[:, RATE:] = 0
    studio.driven()
    project = Project(studio.folder, studio.loader, dry)
    project.put_state(studio.state("driven.vel"))
    project.edit("assert(ARDOUR.LuaAPI.set_plugin_insert_param(insert, 0, 0.75))")
    expected = studio.render("driven.vel", dry, RATE, "--set", "drive=18dB")
    for name in ["driven.vel", "room.wav", "state.velpack"]:
        (studio.folder / name).unlink()
    studio.assert_same_sound(project.export(), expected)
    project.edit("")
    studio.assert_same_sound(project.export(), expected)


def test_a_plug_in_of_its_own_keeps_what_was_set(studio):
    dry = studio.noise(RATE)
    dry[:, :4800] = dry[:, -4800:] = 0
    project = Project(studio.folder, studio.export("level", LEVEL), dry)
    project.edit("assert(ARDOUR.LuaAPI.set_plugin_insert_param(insert, 0, 0.25))")
    (studio.folder / "level.vel").unlink()
    studio.assert_same_sound(project.export(), dry / 4)


def test_automation_lands_in_an_export_that_does_not_say_that_it_is_one(studio):
    steps = [(RATE // 4, 0.9), (3 * RATE + 123, 0.3), (9 * RATE + 77, 0.7)]
    project = Project(studio.folder, studio.export("level", LEVEL), np.ones((2, 10 * RATE), "f4"))
    before, points = 0.1, [(0, 0.1)]
    for frame, level in steps:
        points += [(frame - 1, points[-1][1]), (frame, level)]
    project.draw(0, points)
    wet, slack = project.export(), RATE * 25 // 1000
    for frame, level in steps:
        assert abs(wet[0, frame - slack] - before) < 0.01
        assert abs(wet[0, frame + slack] - level) < 0.01
        before = level
    assert np.array_equal(wet, project.export())


def test_a_second_input_hears_the_side_chain(studio):
    text = "input dry: 2\ninput key: 2\noutput wet: 2\nwet = dry * key"
    dry = studio.noise(RATE)
    dry[:, :4800] = dry[:, -4800:] = 0
    project = Project(studio.folder, studio.export("keyed", text), dry)
    project.add_key(np.array([[0.5], [0.25]], "f4").repeat(RATE, 1))
    studio.assert_same_sound(project.export(), dry * [[0.5], [0.25]])


def test_a_key_falls_back_only_until_a_side_chain_is_connected(studio):
    text = "input dry: 2\ninput key: 2 = dry\noutput wet: 2\nwet = dry + key"
    dry = studio.noise(RATE) / 4
    dry[:, :4800] = dry[:, -4800:] = 0
    project = Project(studio.folder, studio.export("keyed", text), dry)
    studio.assert_same_sound(project.export(), 2 * dry)
    project.add_key(np.zeros_like(dry))
    studio.assert_same_sound(project.export(), dry)


@pytest.mark.parametrize("start", [0, 17000])
def test_a_synced_gate_opens_on_the_beat_wherever_an_export_starts(studio, start):
    text = "input dry: 2\noutput wet: 2\nwet = dry * (phasor(1 / beat, sync: true) < 0.5)"
    project = Project(studio.folder, studio.export("gate", text), np.ones((2, 3 * RATE), "f4"))
    with project.xml() as session:
        session.find(".//Location[@name='song']").set("start", f"a{start * TICKS_PER_FRAME}")
    gate, beat = project.export(retries=5 if start else 0)[0], RATE // 2
    openings = np.flatnonzero(np.diff(gate[1000:]) > 0.5) + 1001 + start
    assert np.abs(openings - beat * np.arange(1, 6)).max() <= 12
