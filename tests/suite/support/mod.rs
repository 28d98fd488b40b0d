//! What the tests share.

mod acoustics;
pub mod allocator;
mod fits;
mod sandbox;
mod signals;

use std::path::{Path, PathBuf};

pub use acoustics::*;
pub use fits::*;
pub use sandbox::*;
pub use signals::*;
use velour_core::contract::InstructionSet;
use velour_core::engine::Engine;
use velour_files::{Failure, Notices};
use velour_patchlang::{CompiledPatch, Source, Style};
use velour_runtime::CachingCompiler;

pub const RATE: f64 = 48_000.0;

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn compiler() -> CachingCompiler {
    CachingCompiler::new(Notices::ignored())
}

/// Compiles `text` as if it were the file at `path`.
pub fn compile_as(path: &Path, text: &str) -> CompiledPatch {
    match compiler().compile(Source::new(path, text), RATE as u32) {
        Ok((patch, _)) => patch,
        Err(Failure::Patch(found)) => {
            panic!(
                "{}\n{text}",
                found.iter().map(|one| one.render(Style::Plain)).collect::<String>()
            )
        }
        Err(other) => panic!("{other}"),
    }
}

pub fn compile(text: &str) -> CompiledPatch {
    compile_as(Path::new("test.vel"), text)
}

/// A patch from `dry` to `wet` with these statements.
pub fn mono(statements: &str) -> String {
    format!("input dry\noutput wet\n{statements}\n")
}

pub fn stereo(statements: &str) -> String {
    format!("input dry\noutput wet: 2\n{statements}\n")
}

/// The output's channels, with `input` on every input channel.
pub fn run_with(
    patch: &CompiledPatch,
    input: &[f64],
    block: usize,
    set: InstructionSet,
) -> Vec<Vec<f64>> {
    let mut engine = Engine::new(patch.program.circuit(), set);
    let (inputs, outputs) = (engine.input_channels(), engine.output_channels());
    let mut output = vec![0.0; input.len() * outputs];
    for (input, output) in input.chunks(block).zip(output.chunks_mut(block * outputs)) {
        engine.process(&on_every_channel(input, inputs), output).unwrap();
    }
    split(&output, outputs)
}

pub fn run(patch: &CompiledPatch, input: &[f64]) -> Vec<Vec<f64>> {
    run_with(patch, input, 128, InstructionSet::best())
}

/// The impulse response of a [`mono`] patch.
pub fn response(statements: &str, frames: usize) -> Vec<f64> {
    run(&compile(&mono(statements)), &impulse(frames)).remove(0)
}

/// The impulse response of statements from `dry` to a `wet` of `width` channels.
pub fn response_at(rate: f64, width: usize, statements: &str, frames: usize) -> Vec<Vec<f64>> {
    run(
        &compile(&format!("rate {rate}Hz\ninput dry\noutput wet: {width}\n{statements}")),
        &impulse(frames),
    )
}

/// The samples of a value that is a response.
pub fn exported(rate: f64, width: usize, value: &str, frames: usize) -> Vec<Vec<f64>> {
    response_at(rate, width, &format!("wet = play({value})"), frames)
}
