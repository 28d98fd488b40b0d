import dawdreamer
import numpy as np
import pytest

RATE = 48000


class Project:
    def __init__(self, path, dry, block):
        self.engine = dawdreamer.RenderEngine(RATE, block)
        self.plugin = self.engine.make_plugin_processor("velour", path)
        source = self.engine.make_playback_processor("dry", dry)
        self.engine.load_graph([(source, []), (self.plugin, ["dry"])])
        self.seconds = dry.shape[1] / RATE

    def index(self, name):
        return [one["name"] for one in self.plugin.get_parameters_description()].index(name)

    def draw(self, name, positions):
        self.plugin.set_automation(self.index(name), positions.astype("f4"))

    def bounce(self):
        self.engine.render(self.seconds)
        return self.engine.get_audio().copy()


@pytest.mark.parametrize("block", [32, 128, 512])
def test_automation_lands_within_25_ms_of_where_it_is_drawn(studio, block):
    text = "input dry: 2\noutput wet: 2\nparam level = 1 in 0..1\nwet = dry * level"
    project = Project(studio.export("level", text), np.ones((2, 2 * RATE), "f4"), block)
    drawn = np.full(2 * RATE, 0.1)
    drawn[20001:40500], drawn[60000:] = 0.9, np.linspace(0.1, 1, 36000)
    project.draw("level", drawn)
    wet, late = project.bounce()[0], RATE * 25 // 1000
    # Each sample lies among the values that were drawn in the 25 ms before it, to a 20th of a step.
    recent = np.lib.stride_tricks.sliding_window_view(np.pad(drawn, (late, 0), "edge"), late + 1)
    assert np.all(wet > recent.min(axis=1) - 0.04)
    assert np.all(wet < recent.max(axis=1) + 0.04)


def test_two_bounces_of_a_moving_hall_are_the_same_bits(studio):
    def project(depth):
        project = Project(studio.loader, studio.noise(RATE), 128)
        for turns, name in enumerate(["decay", "size", "mix", "damping"], 1):
            project.draw(name, 0.5 + depth * np.sin(np.linspace(0, 3 * turns, RATE)))
        return project

    moving = project(0.3)
    first = moving.bounce()
    assert np.array_equal(first, moving.bounce())
    assert np.array_equal(first, project(0.3).bounce())
    assert np.abs(first - project(0).bounce()).max() > 0.01


def test_the_tempo_sets_the_beat(studio):
    text = "input dry: 2\noutput wet: 2\nwet = dry -> delay(beat)"
    project = Project(studio.export("echo", text), np.eye(1, RATE, dtype="f4").repeat(2, 0), 256)
    for tempo in [90, 150]:
        project.engine.set_bpm(tempo)
        assert np.flatnonzero(project.bounce()[0]).tolist() == [RATE * 60 // tempo]


def test_a_stored_state_sounds_the_same(studio):
    dry, file = studio.noise(12000), str(studio.folder / "state")
    first, second = (Project(studio.loader, dry, 256) for _ in range(2))
    first.plugin.set_parameter(first.index("size"), 0.9)
    expected = first.bounce()
    assert not np.array_equal(second.bounce(), expected)
    first.plugin.save_state(file)
    second.plugin.load_state(file)
    assert np.array_equal(second.bounce(), expected)
