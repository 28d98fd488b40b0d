//! Params that move.

mod bends;
mod branches;
mod commands;
mod examples;
mod gestures;
mod knobs;
mod language;
mod passivity;
mod read_heads;
mod repeatability;
mod replay;
mod tables;

use velour_core::contract::InstructionSet;
use velour_files::Notices;
use velour_files::stream::Clip;
use velour_patchlang::Setting;
use velour_runtime::automation;
use velour_runtime::instance::{LivePatch, PatchSource};
use velour_runtime::render::{RenderLength, RenderOptions, Rendering};

use crate::support::*;

/// The output's channels, with each `name=envelope` as `--automate` takes it.
fn automated_in(
    text: &str,
    envelopes: &[&str],
    input: &[f64],
    block_frames: usize,
) -> Vec<Vec<f64>> {
    automated_on(InstructionSet::best(), text, envelopes, input, block_frames)
}

pub fn automated_on(
    set: InstructionSet,
    text: &str,
    envelopes: &[&str],
    input: &[f64],
    block_frames: usize,
) -> Vec<Vec<f64>> {
    let mut live = LivePatch::new(compiler(), PatchSource::text(text), RATE as u32).unwrap();
    let setting =
        |text: &&str| text.split_once('=').map(|(name, value)| Setting::new(name, value)).unwrap();
    let envelopes =
        automation::read(&mut live, &envelopes.iter().map(setting).collect::<Vec<_>>()).unwrap();
    let options = RenderOptions::new(RenderLength::Tail(0), set, Notices::ignored());
    let mut options = RenderOptions { block_frames, ..options };
    let patch = options.automate(live, envelopes).unwrap();
    let input = Clip::from_channels(patch.rate_hz, &[input.to_vec()]).into_stream();
    Clip::collect(&mut Rendering::new(patch, input, "", options).unwrap()).unwrap().channels()
}

fn automated(statements: &str, envelopes: &[&str], input: &[f64]) -> Vec<f64> {
    automated_in(&mono(statements), envelopes, input, 128).remove(0)
}

/// Straight lines through (seconds, value) points, at a frame.
fn line(points: &[(f64, f64)], frame: usize) -> f64 {
    let seconds = (frame as f64 / RATE).clamp(points[0].0, points[points.len() - 1].0);
    let pair = points.windows(2).find(|pair| seconds <= pair[1].0).unwrap();
    pair[0].1 + (pair[1].1 - pair[0].1) * (seconds - pair[0].0) / (pair[1].0 - pair[0].0)
}

fn written(name: &str, points: &[(f64, f64)], unit: &str) -> String {
    let points: Vec<String> =
        points.iter().map(|(seconds, value)| format!("{seconds}s: {value}{unit}")).collect();
    format!("{name}={{{}}}", points.join(", "))
}

fn frames(seconds: f64) -> usize {
    (seconds * RATE) as usize
}
