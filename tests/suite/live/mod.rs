//! The live path, with the test as the device.

mod callback;
mod capture;
mod cards;
mod params;
mod random_edits;
mod remotes;
mod resampling;
mod slips;

use std::sync::Arc;

use velour::{Compiler, Controller};
use velour_devices::card::{Callback, CallbackSetup, Meters, feed};
use velour_files::Notices;
use velour_files::stream::{self, Clip};

use crate::support::*;

/// A stereo device at 48 kHz, with `input` looping.
fn setup(input: &[f64], rate_hz: u32) -> CallbackSetup {
    let clip = Clip::from_channels(rate_hz, &[input.to_vec()]);
    let sound = stream::looped(clip.clone().into_stream(), move || Ok(clip.clone().into_stream()));
    CallbackSetup {
        patch_rate_hz: rate_hz,
        device_rate_hz: 48_000,
        input: feed(sound, Notices::ignored()).unwrap(),
        slip_feed: None,
        recording: None,
        duration_frames: None,
    }
}

fn start(text: &str, input: &[f64]) -> (Controller, Callback, Arc<Meters>) {
    start_with(text, 1, |rate_hz| setup(input, rate_hz))
}

fn start_with(
    text: &str,
    inputs: usize,
    setup: impl FnOnce(u32) -> CallbackSetup,
) -> (Controller, Callback, Arc<Meters>) {
    let mut controller = Compiler::new().load_str(text).unwrap();
    let processor = controller.activate_with_channels(inputs, 2).unwrap();
    let (callback, meters, _) = Callback::new(processor, setup(controller.rate_hz()));
    (controller, callback, meters)
}

/// The left channel of one callback, which must neither allocate nor leave ±1.
fn play(callback: &mut Callback, frames: usize) -> Vec<f64> {
    let mut device = vec![f32::NAN; 2 * frames];
    assert_eq!(allocator::calls_in(|| callback.fill(&mut device, 2, |sample| sample)), 0);
    assert!(device.iter().all(|sample| sample.abs() <= 1.0));
    split(&device, 2).remove(0)
}

/// The result of `work`, and all that it said.
fn heard<T>(work: impl FnOnce(&Notices) -> T) -> (T, String) {
    let (sender, said) = std::sync::mpsc::channel();
    let result = work(&Notices::new(move |notice| _ = sender.send(notice.to_string())));
    (result, said.try_iter().collect::<Vec<_>>().join("\n"))
}
