//! A private PulseAudio server with no hardware, and the programs that run against it.

use std::io::{BufRead, BufReader, Read};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use crate::support::*;

/// As ALSA's plug-in numbers the first three.
const CHANNELS: &str = "front-left,front-right,aux0,aux1";
/// `tacit` reports no dropouts.
const DEVICES: &str = "pcm.!default { type pulse }
pcm.tacit { type pulse handle_underrun false hint.description Tacit }
";
/// Only a failure waits this long.
const PATIENCE: Duration = Duration::from_secs(40);

#[track_caller]
pub fn wait_until(mut is_done: impl FnMut() -> bool, failure: impl Fn() -> String) {
    let start = Instant::now();
    while !is_done() {
        assert!(start.elapsed() < PATIENCE, "{}", failure());
        thread::sleep(Duration::from_millis(20));
    }
}

/// A process that is killed when this is dropped.
pub struct Running {
    child: Child,
    said: Arc<Mutex<String>>,
}

impl Running {
    pub fn start(command: &mut Command) -> Self {
        let mut child = command.stdin(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        let (said, stderr) =
            (Arc::<Mutex<String>>::default(), BufReader::new(child.stderr.take().unwrap()));
        let log = said.clone();
        thread::spawn(move || {
            stderr
                .lines()
                .map_while(Result::ok)
                .for_each(|line| *log.lock().unwrap() += &(line + "\n"))
        });
        Self { child, said }
    }

    /// Waits for `text`, and returns the rest of its line. All up to there is forgotten.
    #[track_caller]
    pub fn wait_for(&self, text: &str) -> String {
        wait_until(
            || self.said.lock().unwrap().contains(text),
            || format!("no {text:?} in:\n{}", self.said.lock().unwrap()),
        );
        let mut said = self.said.lock().unwrap();
        *said = said.split_once(text).unwrap().1.into();
        said.lines().next().unwrap().into()
    }

    /// All that follows the latest `text`.
    pub fn latest(&self, text: &str) -> Option<String> {
        let said = self.said.lock().unwrap();
        Some(if text.is_empty() { &said } else { said.rsplit_once(text)?.1 }.into())
    }

    pub fn interrupt(&self) {
        finish(Command::new("sh").args(["-c", &format!("kill -INT {}", self.child.id())]), 0);
    }

    /// Stops it for long enough to cause a dropout.
    pub fn stall(&self) {
        let script = format!("kill -STOP {0}; sleep 1; kill -CONT {0}", self.child.id());
        finish(Command::new("sh").args(["-c", &script]), 0);
    }

    pub fn wait_for_success(&mut self) {
        let said = self.said.clone();
        wait_until(
            || self.child.try_wait().unwrap().is_some(),
            || format!("it does not end:\n{}", said.lock().unwrap()),
        );
        assert!(self.child.wait().unwrap().success(), "{}", said.lock().unwrap());
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

/// The default output is the sink `speaker`, and the default input hears the sink `microphone`.
pub struct Server {
    heard: Arc<Mutex<Vec<[f64; 4]>>>,
    _processes: [Running; 2],
}

/// Keeps `command` away from any sound server but the sandbox's.
pub fn private(sandbox: &Sandbox, mut command: Command) -> Command {
    command
        .env("HOME", sandbox.path(""))
        .env("XDG_RUNTIME_DIR", sandbox.path(""))
        .env_remove("XDG_CONFIG_HOME");
    command.env("PULSE_SERVER", format!("unix:{}", sandbox.path("pulse/native").display()));
    command.env("PULSE_SINK", "speaker").env("PULSE_SOURCE", "microphone.monitor");
    command
}

impl Server {
    pub fn start(sandbox: &Sandbox) -> Self {
        let sink = |name| format!("module-null-sink sink_name={name} rate=48000 format=float32le");
        Self::with(sandbox, 48_000, [sink("speaker"), sink("microphone")])
    }

    /// Four outputs at 192 kHz. The first input hears the last of them, and two more hear the third.
    pub fn looped(sandbox: &Sandbox) -> Self {
        sandbox.write(".config/pulse/daemon.conf", "enable-remixing = no\n");
        let sink = format!(
            "module-null-sink sink_name=speaker rate=192000 format=float32le channels=4 channel_map={CHANNELS}"
        );
        let source = "module-remap-source source_name=microphone.monitor master=speaker.monitor remix=no channels=3 \
                      master_channel_map=aux1,aux0,aux0 channel_map=front-left,front-right,aux0";
        Self::with(sandbox, 192_000, [sink, source.into()])
    }

    fn with(sandbox: &Sandbox, rate_hz: u32, modules: [String; 2]) -> Self {
        sandbox.write(".asoundrc", DEVICES);
        let command = |program: &str| private(sandbox, sandbox.command(program));
        let mut server = command("pulseaudio");
        server.args([
            "-n",
            "--daemonize=no",
            "--exit-idle-time=-1",
            "--use-pid-file=no",
            "-L",
            "module-native-protocol-unix",
        ]);
        server.args(modules.iter().flat_map(|module| ["-L", module]));
        let server = Running::start(&mut server);
        let is_up = || command("pactl").arg("info").output().unwrap().status.success();
        wait_until(is_up, || {
            format!("PulseAudio does not start:\n{}", server.said.lock().unwrap())
        });

        let flags = format!(
            "-d speaker.monitor --format=float32le --rate={rate_hz} --channels=4 --channel-map={CHANNELS} --no-remix --latency-msec=20"
        );
        let mut recorder =
            Running::start(command("parec").args(flags.split(' ')).stdout(Stdio::piped()));
        let (heard, mut stream) = (
            Arc::<Mutex<Vec<[f64; 4]>>>::default(),
            BufReader::new(recorder.child.stdout.take().unwrap()),
        );
        let (recording, mut frame) = (heard.clone(), [[0; 4]; 4]);
        thread::spawn(move || {
            while stream.read_exact(frame.as_flattened_mut()).is_ok() {
                recording.lock().unwrap().push(frame.map(|bytes| f32::from_le_bytes(bytes).into()));
            }
        });
        Self { heard, _processes: [recorder, server] }
    }

    /// The left channel's next `frames`.
    pub fn listen(&self, frames: usize) -> Vec<f64> {
        let [left, ..] = self.listen_to_all(frames);
        left
    }

    pub fn listen_to_all(&self, frames: usize) -> [Vec<f64>; 4] {
        self.heard.lock().unwrap().clear();
        wait_until(
            || self.heard.lock().unwrap().len() >= frames,
            || "the server records nothing".into(),
        );
        let heard = self.heard.lock().unwrap();
        std::array::from_fn(|channel| heard[..frames].iter().map(|frame| frame[channel]).collect())
    }

    /// Waits for a tenth of a second of a 1 kHz tone with this amplitude, and nothing else.
    #[track_caller]
    pub fn hear_tone(&self, amplitude: f64) {
        let is_heard = || {
            let samples = self.listen(4800);
            [transform(&samples, 1000.0 / RATE).norm() / 2400.0, peak(&samples)]
                .iter()
                .all(|level| (level / amplitude - 1.0).abs() < 0.01)
        };
        wait_until(is_heard, || {
            format!("no tone at {amplitude}; the peak is {}", peak(&self.listen(4800)))
        });
    }
}
