//! A folder of patches, and the plug-ins that play them.

use std::io::{Cursor, Write};
use std::ops::Deref;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::sleep;
use std::time::{Duration, Instant};

use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use crate::host::Plugin;
use crate::support::*;

pub const RATE_HZ: u32 = 48_000;
pub const ODD_BLOCKS: [usize; 7] = [1, 333, 0, 64, 8192, 7, 1021];

/// One test at a time has one, so that a test can count threads.
pub struct Studio {
    sandbox: Sandbox,
    _turn: MutexGuard<'static, ()>,
}

impl Deref for Studio {
    type Target = Sandbox;

    fn deref(&self) -> &Sandbox {
        &self.sandbox
    }
}

/// Where `scripts/plugin --debug` writes.
pub fn built() -> PathBuf {
    Path::new(env!("CARGO_BIN_EXE_velour")).with_file_name("plugin")
}

impl Studio {
    pub fn new() -> Self {
        static TURN: Mutex<()> = Mutex::new(());
        Self { sandbox: Sandbox::new(), _turn: TURN.lock().unwrap_or_else(PoisonError::into_inner) }
    }

    pub fn loader(&self) -> Plugin {
        Plugin::load(&built().join("Velour.clap"))
    }

    pub fn reopen(&self, state: &[u8]) -> Plugin {
        let mut plugin = self.loader();
        plugin.restore(state);
        plugin
    }

    /// The loader, in a project that has `text` from the file `p.vel`.
    pub fn open(&self, text: &str) -> Plugin {
        self.write("p.vel", text);
        let extras = serde_json::json!({ "version": 1, "file": self.path("p.vel") });
        self.reopen(&self.state_with(&extras.to_string()))
    }

    /// Made as `docs/plugin-internals.md` describes it.
    pub fn state_with(&self, extras: &str) -> Vec<u8> {
        self.ok("pack p.vel -o p.velpack");
        let bundle = Cursor::new(std::fs::read(self.path("p.velpack")).unwrap());
        let mut archive = ZipWriter::new_append(bundle).unwrap();
        archive.start_file("velour-plugin.json", SimpleFileOptions::default()).unwrap();
        archive.write_all(extras.as_bytes()).unwrap();
        archive.finish().unwrap().into_inner()
    }

    /// What `velour plugin` makes of `text`.
    pub fn export(&self, name: &str, text: &str) -> Plugin {
        self.write(&format!("{name}.vel"), text);
        self.ok(&format!("plugin {name}.vel -o out"));
        Plugin::load(&self.path(&format!("out/{name}.clap")))
    }

    /// By `velour render --align`, and as long as the input.
    pub fn rendered(&self, arguments: &str, rate_hz: u32, input: &[Vec<f64>]) -> Vec<Vec<f64>> {
        self.write_audio("in.wav", rate_hz, input);
        self.ok(&format!("render {arguments} -i in.wav -o out.wav --align --tail 0"));
        self.audio("out.wav").channels()
    }
}

/// In an activation of its own, and without the latency that it reports.
pub fn bounce(plugin: &mut Plugin, rate_hz: u32, input: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let (mut audio, latency) = (plugin.activate(rate_hz), plugin.latency());
    let padded: Vec<_> = input.iter().map(|all| [&all[..], &vec![0.0; latency]].concat()).collect();
    let output = audio.run(&padded, &ODD_BLOCKS, &[]);
    plugin.deactivate(audio);
    output.iter().map(|all| all[latency..].into()).collect()
}

pub fn gain_of(plugin: &mut Plugin) -> f64 {
    bounce(plugin, RATE_HZ, &[vec![1.0], vec![1.0]])[0][0]
}

#[track_caller]
pub fn assert_same_sound(actual: &[Vec<f64>], expected: &[Vec<f64>], what: &str) {
    assert_eq!(actual.len(), expected.len());
    assert_close(&actual.concat(), &expected.concat(), -100.0, what);
}

pub fn stereo_noise(frames: usize) -> Vec<Vec<f64>> {
    vec![noise(1, frames), noise(2, frames)]
}

#[track_caller]
pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < Duration::from_secs(30), "it never came to this: {what}");
        sleep(Duration::from_millis(3));
    }
}
