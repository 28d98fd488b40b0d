"""Work that is under way when the interpreter ends or forks."""

import os
import subprocess
import sys

import pytest

DAEMON = """
import threading, time, velour
patch = velour.example("modal-plate")
threading.Thread(target=lambda: patch.ir(48000, 3000), daemon=True).start()
time.sleep(0.2)

class Slow:
    def __del__(self, sleep=time.sleep):
        sleep(0.5)

kept = Slow()
"""

FORK = """
import os, signal, sys, threading, time, warnings, numpy, velour
warnings.simplefilter("ignore")
room = numpy.random.default_rng(0).normal(size=4000) * numpy.exp(-numpy.arange(4000) / 500)
threading.Thread(target=velour.analyze, args=(room, 48000)).start()
children = []
for _ in range(12):
    if (child := os.fork()) == 0:
        signal.alarm(100)
        velour.analyze(room, 48000)
        os._exit(0)
    children.append(child)
sys.exit(any([os.waitpid(child, 0)[1] for child in children]))
"""


def run(script):
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=False)
    assert (done.returncode, done.stderr) == (0, b"")


def test_a_render_on_a_daemon_thread_ends_quietly_with_the_interpreter():
    run(DAEMON)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")
def test_a_child_that_is_forked_during_the_first_analysis_can_analyse():
    run(FORK)
