//! The watch on a bridge's round trip, with a simulated loop.

use velour_acoustics::spectrum::convolve;
use velour_acoustics::sweep::{Sweep, deconvolve};
use velour_core::data::Metres;
use velour_devices::card::{Capture, Input};
use velour_devices::round_trip::{Loopback, SlipWatch};
use velour_files::stream::Format;

use super::*;

const RATE_HZ: u32 = 192_000;
const SECOND: usize = RATE_HZ as usize;
const BLOCK: usize = 2048;
const ROUND_TRIP: usize = 42_545;
const LONGEST: usize = 153_600;
const FRAMES: usize = 5 * SECOND;
const SLIP_AT: usize = 3 * SECOND / 2;

fn models() -> [Vec<f64>; 2] {
    let hall = "shoebox([1.9m, 1.3m, 0.8m], [1.4m, 0.8m, 0.15m], [0.7m, 0.5m, 0.12m], absorption: 0.35, order: 30)";
    [vec![1.0], exported(192e3, 1, hall, 15_000).remove(0)]
}

fn bursts_of(voice: &[f64]) -> Vec<f64> {
    let send = mono("rate 192kHz\nwet = dry -> scale_send(scale_bridge(10, 80ms))");
    run(&compile(&send), voice).remove(0)
}

fn audition() -> Vec<f64> {
    stream::audition(RATE_HZ).channels().remove(0).into_iter().cycle().take(FRAMES).collect()
}

/// `sent` after `model` and the round trip, which from `SLIP_AT` on is `slip` samples longer.
fn returned(sent: &[f64], model: &[f64], slip: isize, hiss: f64) -> Vec<f64> {
    let wet = convolve(sent, model);
    let delay = |frame| ROUND_TRIP.strict_add_signed(if frame < SLIP_AT { 0 } else { slip });
    let at = |frame: usize| wet.get(frame.checked_sub(delay(frame))?);
    (noise(7, FRAMES).iter().enumerate())
        .map(|(frame, noise)| at(frame).unwrap_or(&0.0) + hiss * noise)
        .collect()
}

/// The response as a calibration finds it, noise included.
fn measured(model: &[f64], hiss: f64) -> Vec<f64> {
    let sweep = Sweep { low: 0.005, high: 0.5, frames: SECOND / 5 }.samples();
    let sweep: Vec<f64> = sweep.iter().map(|sample| 0.1 * sample).collect();
    deconvolve(&returned(&sweep, model, 0, hiss)[..SECOND], &sweep, LONGEST)
}

/// The frame by which a callback that sends and hears these is first said to have slipped.
fn alarm(response: &[f64], sent: &[f64], heard: &[f64]) -> Option<usize> {
    let way = Loopback { output: 0, input: 1, distance: Metres(0.0) };
    let (slip_feed, mut watch) = SlipWatch::new(way, RATE_HZ, LONGEST);
    let (mut feed, capture) =
        Capture::new(Format { rate_hz: RATE_HZ, channels: 2 }, RATE_HZ, BLOCK);
    let setup = CallbackSetup {
        device_rate_hz: RATE_HZ,
        input: Input::Captured(Box::new(capture.locked())),
        slip_feed: Some(slip_feed),
        ..setup(&[0.0], RATE_HZ)
    };
    let wire = "rate 192kHz\ninput dry: 2\noutput wet\nwet = dry[0]";
    let (_controller, mut callback, _) = start_with(wire, 2, |_| setup);
    watch.expect(response);
    let input = Clip::from_channels(RATE_HZ, &[sent.to_vec(), heard.to_vec()]);
    let block = input.samples.chunks_exact(2 * BLOCK).position(|block| {
        feed.push(block.iter().copied());
        play(&mut callback, BLOCK);
        watch.has_slipped()
    });
    block.map(|block| (block + 1) * BLOCK)
}

#[test]
fn a_slip_either_way_is_noticed_within_two_takes() {
    let sent = bursts_of(&noise(1, FRAMES));
    for model in models() {
        let hiss = 0.1 * rms(&convolve(&sent, &model));
        let response = measured(&model, hiss);
        for slip in [-20_000, -384, -8, -1, 1, 8, 855, 20_000] {
            let frame = alarm(&response, &sent, &returned(&sent, &model, slip, hiss));
            let is_timely = |frame| (SLIP_AT..SLIP_AT + 22 * SECOND / 10).contains(&frame);
            assert!(frame.is_some_and(is_timely), "{slip} samples: {frame:?}");
        }
    }
}

#[test]
fn tones_silence_noise_and_a_pulled_cable_raise_no_alarm() {
    let voices = [audition(), tone(4636.16 / 192e3, 0.5, FRAMES), vec![0.0; FRAMES]];
    for model in models() {
        for (voice, sent) in voices.iter().map(|voice| bursts_of(voice)).enumerate() {
            for (gain, hiss) in
                [(1.0, 0.0), (0.1, 0.001), (1.0, 0.02), (1.0, 0.1), (0.0, 0.001), (0.0, 0.0)]
            {
                let changed: Vec<f64> = model.iter().map(|sample| gain * sample).collect();
                let frame =
                    alarm(&measured(&model, hiss), &sent, &returned(&sent, &changed, 0, hiss));
                assert_eq!(frame, None, "voice {voice}, gain {gain}, hiss {hiss}");
            }
        }
    }
}
