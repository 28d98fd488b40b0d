//! The partitioned convolver at all of its block sizes, and the sparse FIRs that use it.

use velour_acoustics::spectrum::convolve;
use velour_core::circuit::{PartKind, Pulse};
use velour_core::contract::InstructionSet;
use velour_core::engine::Engine;
use velour_patchlang::CompiledPatch;

use crate::reload::reloading_on;
use crate::support::*;

/// Bursts with silences of all lengths between them, from under a block to over the largest.
fn bursts(frames: usize) -> Vec<f64> {
    let mut samples = noise(7, frames);
    for (start, length) in [(0, 70), (500, 129), (3000, 1100), (9001, 8300), (30_000, 70_000)] {
        samples.iter_mut().skip(start).take(length).for_each(|sample| *sample = 0.0);
    }
    samples
}

fn assert_convolves(output: &[f64], taps: &[f64], input: &[f64], what: &str) {
    assert_close(output, &convolve(taps, input)[..input.len()], -115.0, what);
}

/// Each output's taps, from the pulses that the patch's one delay declares.
fn declared_taps(patch: &CompiledPatch) -> Vec<Vec<f64>> {
    let parts = patch.program.circuit().parts.iter();
    let mut delays = parts.filter(|part| matches!(part.kind, PartKind::Delay(_)));
    let dense = |pulses: &[Pulse<f64>]| {
        let mut taps = vec![0.0; pulses.iter().map(|pulse| pulse.age).max().unwrap() + 1];
        pulses.iter().for_each(|pulse| taps[pulse.age] += pulse.gain);
        taps
    };
    delays.next().unwrap().linear_paths().unwrap().iter().map(|path| dense(&path.pulses)).collect()
}

#[test]
fn every_stage_is_exact_with_silences_in_the_response_and_the_input() {
    let (sandbox, input) = (Sandbox::new(), bursts(300_000));
    for frames in [2048, 2049, 16_384, 16_385, 131_072, 131_073, 200_001] {
        let mut taps: Vec<f64> = noise(1, frames).iter().map(|&x| f64::from(x as f32)).collect();
        for (start, length) in [(128, 200), (1500, 1100), (20_000, 9000), (98_000, 33_072)] {
            taps[..frames - 1].iter_mut().skip(start).take(length).for_each(|tap| *tap = 0.0);
        }
        sandbox.write_audio("h.wav", 48_000, std::slice::from_ref(&taps));
        let patch = sandbox.compile(&mono("wet = dry -> convolve(load(\"h.wav\"))"));
        for set in InstructionSet::available() {
            let output = run_with(&patch, &input, 256, set);
            assert_convolves(&output[0], &taps, &input, &format!("{frames} taps with {set}"));
            for block in [7, 45] {
                assert!(bits(&run_with(&patch, &input, block, set)) == bits(&output), "{block}");
            }
        }
    }
}

#[test]
fn a_long_response_takes_over_the_tail_at_any_frame() {
    let (sandbox, input) = (Sandbox::new(), noise(3, 330_000));
    let patch = |seed, frames| {
        sandbox.write_audio("h.wav", 48_000, &[noise(seed, frames)]);
        sandbox.compile(&mono("wet = dry -> convolve(load(\"h.wav\"))"))
    };
    for (from, to) in [(150_000, 140_000), (140_000, 100_000), (130_000, 132_000)] {
        let (first, second) = (patch(1, from), patch(2, to));
        let expected = run(&second, &input).remove(0);
        for frame in [229_376, 240_001, 262_143] {
            let output =
                reloading_on(InstructionSet::best(), &first, &[(frame, &second)], &input, 128);
            let what = format!("{from} to {to} taps at {frame}");
            assert_close(&output[0][frame + 1200..], &expected[frame + 1200..], -110.0, &what);
        }
    }
}

#[test]
fn dense_pulses_give_their_sum_at_any_block_size_and_do_not_allocate() {
    let input = bursts(120_000);
    for call in [
        "velvet([0.3s, 0.7s], 6kHz, t60: 1s)",
        "velvet(3ms, 40kHz)",
        "taps(5ms + 0.4s * random(3000), random(3000, seed: 1) - 0.5)",
    ] {
        for (before, gains) in [("dry[0]", [1.0, 1.0]), ("dry * [1, -0.5]", [1.0, -0.5])] {
            let patch = compile(&stereo(&format!("wet = ({before}) -> {call}")));
            let (output, filters) = (run(&patch, &input), declared_taps(&patch));
            for ((output, taps), gain) in output.iter().zip(filters.iter().cycle()).zip(gains) {
                let input: Vec<f64> = input.iter().map(|x| gain * x).collect();
                assert_convolves(output, taps, &input, call);
            }
            assert!(bits(&run_with(&patch, &input, 13, InstructionSet::best())) == bits(&output));

            let mut engine = Engine::new(patch.program.circuit(), InstructionSet::best());
            let input = on_every_channel(&input, engine.input_channels());
            let mut again = vec![0.0; 2 * output[0].len()];
            let calls = allocator::calls_in(|| {
                engine.process(&input, &mut again[..100_002]).unwrap();
                engine.rewind();
                engine.process(&input, &mut again).unwrap();
            });
            assert!(calls == 0 && bits(&split(&again, 2)) == bits(&output), "{call}");
        }
    }
}

#[test]
fn dense_taps_close_a_loop() {
    let input = noise(5, 20_000);
    for nearest in [1, 30, 700] {
        let call = format!("taps(({nearest} + 2 * (0..1000)) * 1smp, (random(1000) - 0.5) / 40)");
        let mut denominator =
            declared_taps(&compile(&mono(&format!("wet = dry -> {call}")))).remove(0);
        denominator[0] = 1.0;
        let output = run(&compile(&mono(&format!("wet = dry - wet -> {call}"))), &input);
        assert_close(&output[0], &filtered(&[1.0], &denominator, &input), -110.0, &call);
    }
}

#[test]
fn a_reload_keeps_the_tail_between_sparse_and_dense_pulses_and_their_inputs() {
    let (input, frame) = (noise(3, 90_000), 40_001);
    let patch = |before: &str, density: &str| {
        compile(&stereo(&format!("x = {before}\nwet = x -> velvet([0.5s, 0.5s], {density})")))
    };
    for (from, to) in [("50Hz", "8kHz"), ("8kHz", "50Hz"), ("8kHz", "6kHz")] {
        let (first, second) = (patch("dry[0]", from), patch("dry[0]", to));
        let output = reloading_on(InstructionSet::best(), &first, &[(frame, &second)], &input, 128);
        for (output, expected) in output.iter().zip(run(&second, &input)) {
            assert_close(&output[frame + 1200..], &expected[frame + 1200..], -110.0, to);
        }
    }
    // One input serves both channels, until they come to differ.
    let (first, second) = (patch("dry[0]", "8kHz"), patch("dry * [1, -1]", "8kHz"));
    let output = reloading_on(InstructionSet::best(), &first, &[(frame, &second)], &input, 128);
    assert_close(&output[1][70_000..], &run(&second, &input)[1][70_000..], -110.0, "two inputs");
}
