//! A fault on the audio thread, on ALSA's `null` device.

use std::sync::mpsc;

use velour::node::{Body, Custom, Definition, INPUT, Io, Processor};
use velour_core::contract::InstructionSet;
use velour_core::data::Time;
use velour_devices::card::choice::Clock;
use velour_devices::play::{InputSource, PlayOptions, Playback};
use velour_devices::remote::CcMap;
use velour_files::Notices;
use velour_files::watch::Detection;
use velour_runtime::CachingCompiler;
use velour_runtime::instance::{LivePatch, PatchSource};

use crate::support::*;

const GOOD_FRAMES: usize = 24_000;

static FRAGILE: Definition = Definition {
    name: "fragile",
    help: "Gives 0.5 for a while, and then panics.",
    example: "wet = dry -> fragile()",
    parameters: &[INPUT],
    body: Body::Node(|node| node.custom(&[&node.input()?], Custom::stateful(0, || Fragile(0)))),
};

struct Fragile(usize);

impl Processor for Fragile {
    fn process(&mut self, mut io: Io<'_>) {
        let output = io.outputs.channel(0);
        self.0 += output.len();
        assert!(self.0 <= GOOD_FRAMES, "the fault that this test plants");
        output.fill(0.5);
    }

    fn reset(&mut self) {}
}

#[test]
fn a_panic_ends_playing_with_an_error_and_a_whole_recording() {
    let sandbox = Sandbox::new();
    let mut compiler = CachingCompiler::new(Notices::ignored());
    compiler.registry.register(&FRAGILE);
    let live = LivePatch::new(compiler, PatchSource::text(&mono(FRAGILE.example)), 48_000).unwrap();
    let options = PlayOptions {
        sound: InputSource::Audition,
        device: Some("null".into()),
        input_device: None,
        rate_hz: Some(48_000),
        block_frames: 512,
        clock: Clock::Ours,
        record: Some(sandbox.path("take.wav")),
        duration: Some(Time { seconds: 2.0, samples: 0.0 }),
        detection: Detection::Polling,
        loopback: None,
        instructions: InstructionSet::best(),
        notices: Notices::ignored(),
    };
    let mut playback =
        Playback::start(live, Vec::new(), options, CcMap::default(), mpsc::channel()).unwrap();
    while playback.step() {}
    let error = playback.stop().unwrap_err().to_string();
    assert!(error.contains("a fault in Velour's audio thread"), "{error}");

    let take = sandbox.audio("take.wav").channels().remove(0);
    assert!((GOOD_FRAMES - 1024..=GOOD_FRAMES).contains(&take.len()), "{}", take.len());
    assert!(take.iter().all(|&sample| sample == 0.5));
}
