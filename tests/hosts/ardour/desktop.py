"""Ardour on a display of its own."""

import os
import subprocess
import time
from contextlib import ExitStack, contextmanager

CONFIG = """<Ardour>
<Config><Option name="hide-dummy-backend" value="0"/></Config>
<Extra><AudioMIDISetup><EngineStates>
<State backend="None (Dummy)" driver="Normal Speed" device="Silence" input-device=""
output-device="" sample-rate="48000" buffer-size="1024" n-periods="0" input-latency="0"
output-latency="0" active="1" use-buffered-io="0" midi-option="No MIDI I/O" lru="1"/>
</EngineStates></AudioMIDISetup></Extra>
</Ardour>"""
# Of Ardour's own buttons, above the plug-in's window.
TOOLBAR_HEIGHT = 34


def wait_for(find):
    deadline = time.monotonic() + 60
    while not (found := find()):
        assert time.monotonic() < deadline, "it never came"
        time.sleep(0.2)
    return found


class Desktop:
    def __init__(self, environment):
        self.environment = environment
        self.main = self.find("song - Ardour")

    def output(self, *command):
        command = list(map(str, command))
        return subprocess.run(
            command, env=self.environment, capture_output=True, check=False
        ).stdout

    def do(self, *action):
        self.output("xdotool", *action)
        time.sleep(0.5)

    def find(self, title):
        found = wait_for(lambda: self.output("xdotool", "search", "--onlyvisible", "--name", title))
        time.sleep(4)
        return int(found.split()[0])

    def play_and_open_plugin(self):
        self.do("mousemove", "--window", self.main, 158, 43, "click", 1)
        self.do("key", "alt+m")
        time.sleep(2)
        self.do("mousemove", "--window", self.main, 340, 215, "click", "--repeat", 2, 1)
        self.find_plugin()

    def find_plugin(self):
        self.window = self.find("track: Velour")

    def point(self, x, y):
        self.do("mousemove", "--window", self.window, x, y + TOOLBAR_HEIGHT)

    def click(self, x, y):
        self.point(x, y)
        self.do("click", 1)

    def enter(self, text):
        self.do("key", "ctrl+a")
        self.do("type", text)
        self.do("key", "Return")

    def colour(self, x, y):
        area = f"1x1+{x}+{y + TOOLBAR_HEIGHT}"
        return tuple(
            self.output("import", "-window", self.window, "-crop", area, "-depth", 8, "rgb:-")
        )

    def save(self, project):
        before = project.file.read_bytes()
        self.do("windowactivate", "--sync", self.main, "key", "ctrl+s")
        wait_for(lambda: project.file.read_bytes() != before)


@contextmanager
def desktop(project):
    """Everything is stopped at the end."""
    settings = next((project.home / ".config").glob("ardour*"))
    (settings / f".a{settings.name.removeprefix('ardour')}").touch()
    (settings / "config").write_text(CONFIG)
    environment = dict(project.environment)
    with ExitStack() as stack:

        def start(*command, **options):
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            process = stack.enter_context(
                subprocess.Popen(command, env=environment, **quiet, **options)
            )
            stack.callback(process.terminate)

        reader, writer = os.pipe()
        start("Xvfb", "-displayfd", str(writer), "-screen", "0", "1600x1000x24", pass_fds=[writer])
        os.close(writer)
        with os.fdopen(reader) as number:
            environment["DISPLAY"] = f":{number.readline().strip()}"
        start("openbox")
        start("ardour", "--no-splash", "--no-announcements", project.file)
        yield Desktop(environment)
