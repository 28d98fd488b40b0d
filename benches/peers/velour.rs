//! Velour as an entrant.

use std::path::Path;
use std::time::Instant;

use velour_acoustics::statistics::median;
use velour_core::contract::InstructionSet;
use velour_core::engine::Engine;
use velour_files::stream::Clip;
use velour_files::{Notices, audio};
use velour_patchlang::{CompiledPatch, Source};
use velour_runtime::CachingCompiler;

use crate::race::{Entrant, Layout, noise};

pub fn compiler() -> CachingCompiler {
    CachingCompiler::new(Notices::ignored())
}

pub fn compile(text: &str) -> CompiledPatch {
    compiler()
        .compile(Source::new(Path::new("bench.vel"), text), 48_000)
        .expect("the patch is sound")
        .0
}

pub fn engine(text: &str, instructions: InstructionSet) -> Engine {
    Engine::new(compile(text).program.circuit(), instructions)
}

pub fn entrant(text: &str, instructions: InstructionSet) -> Entrant {
    let mut engine = engine(text, instructions);
    Entrant::new(
        instructions.name(),
        engine.output_channels(),
        Layout::Interleaved,
        move |input, output| {
            engine.process(input, output).expect("the patch is stable");
        },
    )
}

pub fn workload(name: &str) -> String {
    std::fs::read_to_string(format!("../workloads/{name}.vel")).expect("the workload exists")
}

pub fn mono(statements: &str) -> String {
    format!("input dry\noutput wet\n{statements}\n")
}

/// Noise that falls by 60 dB over its length.
pub fn room(seconds: usize) -> Vec<f32> {
    let frames = 48_000 * seconds;
    (0..)
        .zip(noise(frames))
        .map(|(n, x): (u32, f32)| 0.02 * x * 1e-3f32.powf(n as f32 / frames as f32))
        .collect()
}

/// A patch that convolves with `taps`, which it loads from `folder`.
pub fn convolution(taps: &[f32], folder: &Path) -> String {
    let path = folder.join(format!("{}.wav", taps.len()));
    let clip = Clip::from_channels(48_000, &[taps.iter().map(|&tap| tap.into()).collect()]);
    audio::save(&path, &clip, &Notices::ignored()).expect("the folder is writable");
    mono(&format!("wet = dry -> convolve(load(\"{}\"))", path.display()))
}

/// From text to an engine that can run, with nothing remembered: the median of five.
pub fn compile_ms(text: &str) -> f64 {
    let once = |_| {
        let start = Instant::now();
        let _engine = engine(text, InstructionSet::best());
        start.elapsed().as_secs_f64() * 1e3
    };
    median((0..5).map(once).collect())
}
