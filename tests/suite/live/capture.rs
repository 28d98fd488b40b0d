//! The live input between two simulated clocks.

use velour_devices::card::Capture;
use velour_files::stream::Format;

use crate::support::*;

/// What the output side gets of `input`, and how often it ran dry.
fn carry(
    input: &[f64],
    rate_hz: u32,
    drift: f64,
    [input_block, output_block]: [usize; 2],
) -> (Vec<f64>, u64) {
    let (mut feed, mut capture) =
        Capture::new(Format { rate_hz, channels: 1 }, 48_000, input_block.max(output_block));
    let (mut output, mut block, mut gaps) = (Vec::new(), vec![0.0; output_block], 0);
    for (index, samples) in input.chunks_exact(input_block).enumerate() {
        let now_s = ((index + 1) * input_block) as f64 / (f64::from(rate_hz) * (1.0 + drift));
        while (output.len() as f64) + 0.5 < now_s * RATE {
            assert_eq!(allocator::calls_in(|| gaps += capture.fill(&mut block)), 0);
            output.extend(block.iter().map(|&sample| f64::from(sample)));
        }
        assert_eq!(
            allocator::calls_in(|| feed.push(samples.iter().map(|&sample| sample as f32))),
            0
        );
    }
    (output, gaps)
}

#[test]
fn on_one_clock_no_sample_slips() {
    for blocks in [[512, 512], [64, 64], [441, 128], [100, 1024]] {
        let input = noise(1, 1_000_000);
        let (output, gaps) = carry(&input, 48_000, 0.0, blocks);
        let heard: Vec<f64> = output.into_iter().skip_while(|&sample| sample == 0.0).collect();
        let start = input.iter().position(|&sample| sample == heard[0]).unwrap();
        assert!(gaps == 0 && heard == input[start..][..heard.len()], "{blocks:?}");
    }
}

#[test]
fn drifting_clocks_give_no_gap_no_click_and_no_growing_latency() {
    for (rate_hz, seconds) in [(48_000, 200), (44_100, 60)] {
        for (drift, blocks) in
            [(500e-6, [512, 512]), (-500e-6, [512, 512]), (-500e-6, [128, 96]), (500e-6, [128, 96])]
        {
            let frames = seconds * rate_hz as usize;
            let mut input = tone(220.0 / f64::from(rate_hz), 0.5, frames);
            input[frames - 24_000..].fill(0.0);
            let (output, gaps) = carry(&input, rate_hz, drift, blocks);
            assert_eq!(gaps, 0);
            let end = output.iter().rposition(|sample| sample.abs() > 0.01).unwrap();
            let latency_s =
                end as f64 / RATE - (frames - 24_000) as f64 / (f64::from(rate_hz) * (1.0 + drift));
            assert!(
                latency_s < f64::min(0.05, 0.005 + 5.0 * blocks[0] as f64 / f64::from(rate_hz)),
                "{latency_s} s at {drift}"
            );
            // A pure tone obeys x[n] − 2 cos ω x[n−1] + x[n−2] = 0; a dropped sample leaves 0.014.
            let twice_cosine = 2.0 * (std::f64::consts::TAU * 220.0 / RATE).cos();
            assert!(
                peak(&filtered(&[1.0, -twice_cosine, 1.0], &[1.0], &output[..end - 500])[9600..])
                    < 1e-3
            );
        }
    }
}
