//! Reloads, to the sample.

mod clicks;
mod command;
mod state;

use velour_core::contract::InstructionSet;
use velour_files::Notices;
use velour_files::stream::Clip;
use velour_patchlang::CompiledPatch;
use velour_runtime::render::{Reload, RenderLength, RenderOptions, Rendering};

const FDN: &str = "let times = [23ms, 29ms, 37ms, 41ms]
lines = (dry + 0.97 * lines -> mix(hadamard(4))) -> delay(times) -> lowpass(9kHz)
wet = lines -> sum(2) / 4";

/// The output's channels when each of `later` takes over at its frame.
fn reloading(
    first: &CompiledPatch,
    later: &[(usize, &CompiledPatch)],
    input: &[f64],
    block_frames: usize,
) -> Vec<Vec<f64>> {
    reloading_on(InstructionSet::best(), first, later, input, block_frames)
}

pub fn reloading_on(
    set: InstructionSet,
    first: &CompiledPatch,
    later: &[(usize, &CompiledPatch)],
    input: &[f64],
    block_frames: usize,
) -> Vec<Vec<f64>> {
    let reload = |&(frame, patch): &(usize, &CompiledPatch)| Reload {
        frame: frame as u64,
        patch: patch.clone(),
        name: String::new(),
        path: Default::default(),
    };
    let options = RenderOptions::new(RenderLength::Tail(0), set, Notices::ignored());
    let options =
        RenderOptions { block_frames, reloads: later.iter().map(reload).collect(), ..options };
    let input = Clip::from_channels(first.rate_hz, &[input.to_vec()]).into_stream();
    Clip::collect(&mut Rendering::new(first.clone(), input, "", options).unwrap())
        .unwrap()
        .channels()
}

/// `text` with `from`, which it must hold, changed to `to`.
#[track_caller]
pub fn edited(text: &str, from: &str, to: &str) -> String {
    assert!(text.contains(from), "no {from:?}");
    text.replace(from, to)
}
