//! A temporary folder in which the real binary runs.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;
use velour_files::Notices;
use velour_files::audio::{self, AudioReader};
use velour_files::stream::Clip;
use velour_patchlang::CompiledPatch;
use velour_runtime::instance::{LivePatch, PatchSource};

pub struct Sandbox(TempDir);

#[derive(Debug)]
pub struct Outcome {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Sandbox {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn text(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn write_audio(&self, name: &str, rate_hz: u32, channels: &[Vec<f64>]) {
        audio::save(&self.path(name), &Clip::from_channels(rate_hz, channels), &Notices::ignored())
            .unwrap();
    }

    pub fn audio(&self, name: &str) -> Clip {
        read_audio(&self.path(name))
    }

    /// Compiles `text` as a file of this folder.
    pub fn compile(&self, text: &str) -> CompiledPatch {
        super::compile_as(&self.path("test.vel"), text)
    }

    /// Writes `text` to `p.vel`, and compiles that.
    pub fn live_patch(&self, text: &str) -> LivePatch {
        self.write("p.vel", text);
        LivePatch::new(super::compiler(), PatchSource::File(self.path("p.vel")), 48_000).unwrap()
    }

    pub fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path());
        command
    }

    /// The binary with these arguments, which are split at spaces.
    pub fn velour(&self, arguments: &str) -> Command {
        let mut command = self.command(&program());
        command.args(arguments.split_whitespace());
        command
    }

    /// Runs a line of the shell, which must succeed.
    #[track_caller]
    pub fn shell(&self, line: &str) -> Outcome {
        finish(self.command("sh").args(["-c", line]).env("VELOUR", program()), 0)
    }

    #[track_caller]
    pub fn ok(&self, arguments: &str) -> Outcome {
        finish(&mut self.velour(arguments), 0)
    }

    #[track_caller]
    pub fn fails(&self, status: i32, arguments: &str) -> Outcome {
        finish(&mut self.velour(arguments), status)
    }
}

/// Under an emulator, the variable names what starts the binary there.
fn program() -> String {
    std::env::var("VELOUR_EMULATED").unwrap_or(env!("CARGO_BIN_EXE_velour").into())
}

/// `name` without the characters that this system refuses in a file's.
pub fn allowed(name: &str) -> String {
    name.replace(|c: char| cfg!(windows) && (c.is_control() || "\"<>".contains(c)), "'")
}

/// Runs `command`, which must end with `status`.
#[track_caller]
pub fn finish(command: &mut Command, status: i32) -> Outcome {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    let outcome = Outcome {
        status: output.status.code().unwrap_or(-1),
        stdout: text(&output.stdout),
        stderr: text(&output.stderr),
    };
    assert_eq!(outcome.status, status, "{command:?}\n{}\n{}", outcome.stdout, outcome.stderr);
    outcome
}

impl Outcome {
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap()
    }

    #[track_caller]
    pub fn never_says(&self, text: &str) -> &Self {
        assert!(
            !self.stdout.contains(text) && !self.stderr.contains(text),
            "{text:?} in:\n{}\n{}",
            self.stdout,
            self.stderr
        );
        self
    }

    /// Asserts that one of the two streams holds `text`, with either slash on Windows.
    #[track_caller]
    pub fn says(&self, text: &str) -> &Self {
        let plain = |text: &str| text.replace(std::path::MAIN_SEPARATOR, "/");
        let is_said =
            [&self.stdout, &self.stderr].iter().any(|said| plain(said).contains(&plain(text)));
        assert!(is_said, "no {text:?} in:\n{}\n{}", self.stdout, self.stderr);
        self
    }
}

pub fn read_audio(path: &Path) -> Clip {
    Clip::collect(&mut AudioReader::open_file(path, &Notices::ignored()).unwrap()).unwrap()
}

/// A patch for each built-in node and function, from its example, and a folder that they run in.
pub fn examples() -> (Sandbox, Vec<(&'static str, String)>) {
    let sandbox = Sandbox::new();
    sandbox.write_audio("hall.wav", 44_100, &[super::noise(1, 9_000), super::noise(2, 9_000)]);
    sandbox.write("rooms/hall.wav", fs::read(sandbox.path("hall.wav")).unwrap());
    sandbox.write("matrix.csv", "0.6,0.8\n-0.8,0.6\n");
    let registry = velour_nodes::registry();
    let patches = registry.iter().map(|node| (node.name, super::stereo(node.example))).collect();
    (sandbox, patches)
}

/// The files in a folder of the repository that have this extension.
pub fn files_in(folder: &str, extension: &str) -> Vec<PathBuf> {
    let entries = fs::read_dir(super::repository(folder)).unwrap();
    let mut paths: Vec<PathBuf> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|found| found == extension));
    paths.sort();
    assert!(!paths.is_empty());
    paths
}
