"""Places are in the window as it first opens."""

import numpy as np
from desktop import desktop, wait_for
from project import RATE, Project

BROWSER, TEXT, SAVE_A_COPY = (130, 27), (905, 62), (577, 106)
# These are lower, under the line that names a patch's file.
OPEN, TAKE_NEWER = (806, 129), (893, 120)
DECAY_KNOB, MIX_VALUE, HIGH_ON_BAR_OF_1_KHZ = (75, 150), (290, 343), (769, 300)


def is_pink(colour):
    return colour[0] > 180 and colour[1] < 150


def test_knobs_files_and_the_plot_answer_to_a_hand(studio):
    dry = studio.noise(120 * RATE) * (np.arange(120 * RATE) % RATE < 9000)
    project, copy = Project(studio.folder, studio.loader, dry), studio.folder / "mine/hall.vel"
    with desktop(project) as screen:
        screen.play_and_open_plugin()
        assert not is_pink(screen.colour(*HIGH_ON_BAR_OF_1_KHZ))
        x, y = DECAY_KNOB
        screen.point(x, y)
        screen.do("mousedown", 1)
        screen.point(x, y - 80)
        screen.do("mouseup", 1)
        wait_for(lambda: is_pink(screen.colour(*HIGH_ON_BAR_OF_1_KHZ)))

        screen.click(*MIX_VALUE)
        screen.enter("0.75")
        screen.click(*TEXT)
        screen.click(*SAVE_A_COPY)
        screen.enter(copy.parent)
        wait_for(copy.exists)
        assert "param mix = 0.75 in" in copy.read_text()

        other = studio.folder / "other.vel"
        other.write_text("input dry: 2\noutput wet: 2\nwet = dry / 4")
        screen.click(*BROWSER)
        screen.click(*OPEN)
        screen.enter(other)
        screen.save(project)

    other.write_text("input dry: 2\noutput wet: 2\nwet = dry / 8")
    inner = np.s_[:, 100:]
    studio.assert_same_sound(project.export()[inner], dry[inner] / 4)
    with desktop(project) as screen:
        screen.find_plugin()
        screen.click(*TAKE_NEWER)
        screen.save(project)
    studio.assert_same_sound(project.export()[inner], dry[inner] / 8)
