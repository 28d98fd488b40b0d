//! The live resampler, with tones on their way from an input.

use std::f64::consts::TAU;

use velour_devices::card::Capture;
use velour_files::stream::Format;

use crate::support::*;

/// A tenth of a second of a full-scale tone that has come from one rate to the other.
fn converted(from_hz: u32, to_hz: u32, tone_hz: f64) -> Vec<f64> {
    let (input_block, block) = (from_hz as usize / 100, to_hz as usize / 100);
    let (mut feed, capture) =
        Capture::new(Format { rate_hz: from_hz, channels: 1 }, to_hz, 2 * input_block);
    let (mut capture, mut output) = (capture.locked(), vec![0.0; 30 * block]);
    for (index, block) in output.chunks_mut(block).enumerate() {
        let frames = index * input_block..(index + 1) * input_block;
        feed.push(
            frames.map(|frame| (TAU * tone_hz * frame as f64 / f64::from(from_hz)).sin() as f32),
        );
        assert_eq!(capture.fill(block), 0);
    }
    output[20 * block..].iter().map(|&sample| sample.into()).collect()
}

#[test]
fn it_is_flat_to_20_khz_and_adds_nothing_above_minus_90_db() {
    const RATES_HZ: [u32; 6] = [44_100, 48_000, 88_200, 96_000, 192_000, 384_000];
    let (mut ripple_db, mut spurious_db) = (0_f64, f64::MIN);
    for (from_hz, to_hz) in RATES_HZ.into_iter().flat_map(|from| RATES_HZ.map(|to| (from, to))) {
        let (top, edge) = (f64::from(from_hz) / 2.0, f64::from(to_hz) / 2.0);
        let tones = [
            100.0,
            9_970.0,
            19_000.0,
            20_000.0,
            21_500.0,
            edge + 10.0,
            1.2 * edge,
            2.0 * edge - 1000.0,
            top - 100.0,
        ];
        for tone_hz in tones.into_iter().filter(|&hertz| hertz < top && from_hz != to_hz) {
            let (output, cycles) = (converted(from_hz, to_hz, tone_hz), tone_hz / f64::from(to_hz));
            // Each tone has a whole number of periods there, so this is its exact share.
            let own = transform(&output, cycles) * f64::from(u8::from(tone_hz < edge)) * 2.0
                / output.len() as f64;
            let wanted = |frame: usize| {
                let (sine, cosine) = (TAU * cycles * frame as f64).sin_cos();
                own.re * cosine - own.im * sine
            };
            let rest: Vec<f64> =
                output.iter().enumerate().map(|(frame, sample)| sample - wanted(frame)).collect();
            spurious_db = spurious_db.max(20.0 * (rms(&rest) * 2_f64.sqrt()).log10());
            ripple_db =
                ripple_db.max(if tone_hz <= 20e3 { 20.0 * own.norm().log10().abs() } else { 0.0 });
            assert!(
                ripple_db < 0.1 && spurious_db < -90.0,
                "{tone_hz} Hz, {from_hz} to {to_hz}: {ripple_db}, {spurious_db}"
            );
        }
    }
    println!(
        "the live resampler is within {ripple_db:.4} dB, and adds at most {spurious_db:.0} dB"
    );
}
