//! The live path, with the test as the device.

mod capture;
mod params;
mod player;
mod random_edits;
mod slips;
mod watching;

use velour_core::contract::InstructionSet;
use velour_patchlang::CompiledPatch;
use velour_runtime::Notices;
use velour_runtime::device::{Callback, CallbackSetup, feed};
use velour_runtime::instance::{Link, LivePatch};
use velour_runtime::routing::{Origin, Surroundings};
use velour_runtime::stream::{self, Clip};

use crate::support::*;

/// A stereo device at 48 kHz, with `input` looping.
fn setup(input: &[f64], rate_hz: u32) -> CallbackSetup {
    let clip = Clip::from_channels(rate_hz, &[input.to_vec()]);
    let sound = stream::looped(clip.clone().into_stream(), move || Ok(clip.clone().into_stream()));
    CallbackSetup {
        surroundings: Surroundings { origin: Origin::File, inputs: 1, outputs: 2 },
        device_rate_hz: 48_000,
        input: feed(sound, Notices::ignored()).unwrap(),
        tap: None,
        recording: None,
        duration_frames: None,
        instructions: InstructionSet::best(),
    }
}

fn start(patch: &CompiledPatch, input: &[f64]) -> (Link, Callback) {
    Link::new(patch, setup(input, patch.rate_hz)).unwrap()
}

/// The left channel of one callback, which must neither allocate nor leave ±1.
fn callback(player: &mut Callback, frames: usize) -> Vec<f64> {
    let mut device = vec![f32::NAN; 2 * frames];
    assert_eq!(allocator::calls_in(|| player.fill(&mut device, 2, |sample| sample)), 0);
    assert!(device.iter().all(|sample| sample.abs() <= 1.0));
    split(&device, 2).remove(0)
}

/// An editor on `p.vel`.
fn editor(sandbox: &Sandbox, text: &str) -> LivePatch {
    sandbox.write("p.vel", text);
    LivePatch::new(compiler(), &sandbox.path("p.vel"), 48_000, Notices::ignored()).unwrap().0
}
