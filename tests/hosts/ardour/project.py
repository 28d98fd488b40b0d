"""An Ardour project with one stereo track, made and exported with no display."""

import base64
import os
import struct
import subprocess
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from xml.etree import ElementTree

import soundfile

RATE = 48000
TICKS_PER_FRAME = 282240000 // RATE
LIBRARIES = min(Path("/usr/lib").glob("ardour[0-9]*"))
PROGRAM = LIBRARIES.name


def new_track(name):
    place, mode = "ARDOUR.PresentationInfo.max_order", "ARDOUR.TrackMode.Normal"
    return f'Session:new_audio_track(2, 2, nil, 1, "{name}", {place}, {mode}, true):front()'


def add(parent, text):
    parent.append(ElementTree.fromstring(text))


class Project:
    def __init__(self, folder, bundle, dry):
        self.home, self.folder = folder / "home", folder / "song"
        self.file = self.folder / "song.ardour"
        (self.home / ".vst3").mkdir(parents=True)
        installed = self.home / ".vst3" / Path(bundle).name
        installed.symlink_to(bundle)
        self.environment = {"HOME": str(self.home), "PATH": os.environ["PATH"], "LANG": "C.UTF-8"}
        # Ardour trusts no scan from the second in which the plug-in was written.
        time.sleep(1.1)
        self.run(
            LIBRARIES / "ardour-vst3-scanner",
            "-f",
            installed,
            says="Saved",
            LD_LIBRARY_PATH=LIBRARIES,
        )
        self.lua(
            f"""create_session("{self.folder}", "song", {RATE})
            local track = {new_track("track")}
            local insert = ARDOUR.LuaAPI.new_plugin(Session, "{installed.stem}", ARDOUR.PluginType.VST3, "")
            -- With a way to the sound card, an export now and then comes 16 frames early.
            Session:master_out():output():disconnect_all(nil)
            assert(not insert:isnil(), "Ardour does not list the plug-in")
            assert(track:add_processor_by_index(insert, 0, nil, true) == 0)"""
        )
        self.add_recording("track", dry)
        end = dry.shape[1] * TICKS_PER_FRAME
        with self.xml() as session:
            add(
                session.find("Locations"),
                f'<Location id="90009" name="song" start="a0" end="a{end}" flags="IsSessionRange" locked="0"/>',
            )

    def run(self, *command, says, seconds=120, **variables):
        """Ends it once it `says` so: even with no plug-in, Ardour may crash or hang on its way out."""
        command, lines = ["timeout", str(seconds), *command], []
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        with subprocess.Popen(command, env=self.environment | variables, **streams) as process:
            for line in process.stdout:
                lines.append(line)
                if says in line:
                    return process.terminate()
        raise AssertionError("".join(lines))

    def lua(self, steps):
        script = self.home / "script.lua"
        script.write_text(
            f"""AudioEngine:set_backend("None (Dummy)", "", "")
            {steps}
            assert(Session:save_state("", false, false, false, false, false) == 0)
            close_session()
            print("all is done")"""
        )
        self.run(f"{PROGRAM}-lua", script, says="all is done")

    def edit(self, steps):
        """Opens it, runs Lua that has `insert`, and saves it."""
        self.lua(
            f"""load_session("{self.folder}", "song")
            local insert = Session:route_by_name("track"):nth_plugin(0):to_insert()
            {steps}
            ARDOUR.LuaAPI.usleep(300000)"""
        )

    @contextmanager
    def xml(self):
        """For what Lua cannot do with no window."""
        tree = ElementTree.parse(self.file)
        yield tree.getroot()
        tree.write(self.file)

    def add_recording(self, track, channels):
        with self.xml() as session:
            first = int(session.get("id-counter"))
            session.set("id-counter", str(first + 10))
            for number, samples in enumerate(channels, first + 1):
                file = self.folder / f"interchange/song/audiofiles/{number}.wav"
                soundfile.write(file, samples, RATE, "FLOAT")
                add(
                    session.find("Sources"),
                    f'<Source id="{number}" name="{file.name}" type="audio" channel="0" flags=""/>',
                )
            add(
                next(one for one in session.find("Playlists") if one.get("name").startswith(track)),
                f"""<Region id="{first + 3}" name="{track}" type="audio" start="a0" channels="2"
                length="a{channels.shape[1] * TICKS_PER_FRAME}@a0"
                source-0="{first + 1}" master-source-0="{first + 1}"
                source-1="{first + 2}" master-source-1="{first + 2}"/>""",
            )

    def add_key(self, channels):
        """A second track, which feeds the side chain alone."""
        self.edit(
            f"""local key = {new_track("key")}
            -- Another thread connects a new track to the master, and must be done first.
            for _ = 1, 3000 do
                if key:output():audio(1):connected() then break end
                ARDOUR.LuaAPI.usleep(10000)
            end
            key:output():disconnect_all(nil)
            Session:route_by_name("track"):add_sidechain(insert)
            for channel = 0, 1 do
                local source = key:output():audio(channel):name()
                insert:sidechain_input():audio(channel):connect(source)
            end"""
        )
        self.add_recording("key", channels)

    def put_state(self, state):
        """As if the window had opened a patch. Ardour stores it as a VST3 preset."""
        with self.xml() as session:
            insert = session.find(".//Processor[@type='vst3']")
            plugin = insert.find("vst3")
            for parent, tag in [(plugin, "Port"), (insert, "Controllable")]:
                for value in parent.findall(tag):
                    parent.remove(value)
            head = base64.b64decode(plugin.findtext("chunk"))[:40] + struct.pack(
                "<q", 48 + len(state)
            )
            index = struct.pack("<4si4sqq", b"List", 1, b"Comp", 48, len(state))
            plugin.find("chunk").text = base64.b64encode(head + state + index).decode()

    def draw(self, param, points):
        """Automation, as frames and positions."""
        with self.xml() as session:
            lane = session.find(f".//AutomationList[@automation-id='parameter-{param}']")
            lane.attrib.update({"state": "Play", "time-domain": "AudioTime"})
            rows = "".join(f"a{frame * TICKS_PER_FRAME} {position}\n" for frame, position in points)
            add(lane, f"<events>{rows}</events>")

    def export(self, retries=0):
        file = self.home / "export.wav"
        command = [f"{PROGRAM}-export", "-b", "float", "-o", file, self.folder, "song"]
        # On a busy machine Ardour 7 can deadlock before its first block, if the song starts late:
        # `start_audio_export` waits for the butler thread, which waits for a lock.
        for _ in range(retries):
            with suppress(AssertionError):
                self.run(*command, says="Done.", seconds=15)
                break
        else:
            self.run(*command, says="Done.")
        return soundfile.read(file, dtype="float32")[0].T
