//! Blocks of any layout and length.

use velour::{Compiler, Event, ProcessError};

use super::{block, said, settled_level, start};
use crate::support::*;

const CROSSED: &str =
    "input dry: 2\noutput wet: 3\nwet = [dry[1] -> delay(3smp), dry[0], dry[0] - dry[1]]";

#[test]
fn planar_and_interleaved_blocks_of_changing_length_give_what_the_patch_says() {
    let [left, right] = [1, 2].map(|seed| on_every_channel(&noise(seed, 6000), 1));
    let expected: Vec<f32> = (0..6000)
        .flat_map(|n: usize| {
            [n.checked_sub(3).map_or(0.0, |n| right[n]), left[n], left[n] - right[n]]
        })
        .collect();
    let (_controller, mut processor) = start(CROSSED);
    let mut played = Vec::new();
    for (index, length) in
        [0, 0, 1, 1, 7, 255, 256, 257, 3000, 1700, 13, 510].into_iter().enumerate()
    {
        let frames = played.len() / 3..played.len() / 3 + length;
        let mut wet = vec![f32::NAN; 3 * length];
        if index % 2 == 0 {
            let dry: Vec<f32> = frames.flat_map(|n| [left[n], right[n]]).collect();
            processor.process_interleaved(&dry, &mut wet).unwrap();
        } else {
            let dry = [&left[frames.clone()], &right[frames]];
            let mut planes = vec![vec![f32::NAN; length]; 3];
            assert_eq!(
                allocator::calls_in(|| processor.process_planar(&dry, &mut planes).unwrap()),
                0
            );
            wet = (0..3 * length).map(|sample| planes[sample % 3][sample / 3]).collect();
        }
        played.extend(wet);
    }
    assert_eq!(played, expected);
}

#[test]
fn buffers_that_do_not_fit_are_refused() {
    let (_controller, mut processor) = start(CROSSED);
    let outcomes = [
        processor.process_interleaved(&[0.0; 4], &mut [0.0; 5]),
        processor.process_interleaved(&[0.0; 2], &mut [0.0; 6]),
        processor.process_planar(&[[0.0; 4]; 1], &mut [[0.0; 4]; 3]),
        processor.process_planar(&[[0.0; 4]; 2], &mut [[0.0; 4]; 0]),
        processor.process_planar(&[[0.0; 3]; 2], &mut [[0.0; 4]; 3]),
        processor.process_planar(&[[0.0; 4]; 2], &mut [vec![0.0; 4], vec![0.0; 4], vec![0.0; 5]]),
    ];
    assert_eq!(outcomes, [Err(ProcessError::BufferSizes); 6]);
}

#[test]
fn a_patch_with_no_input_runs_and_can_be_bypassed() {
    let (mut controller, mut processor) = start("output wet\nwet = 0.5");
    let mut wet = [[0.0; 2000]];
    processor.process_planar(&[] as &[&[f32]], &mut wet).unwrap();
    assert_eq!(wet, [[0.5; 2000]]);
    controller.set_bypassed(true);
    assert_eq!(block(&mut processor, &[0.0; 2000])[1999], 0.0);
}

#[test]
fn input_that_is_not_finite_is_silence_and_the_tail_rings_on() {
    let (mut controller, mut processor) = start(&mono("wet = (dry + 0.5 * wet) -> delay(300smp)"));
    let (mut dry, mut wet) = ([0.0; 1000], [0.0; 1000]);
    (dry[0], dry[1], dry[700]) = (1.0, f32::NAN, f32::INFINITY);
    assert_eq!(processor.process_interleaved(&dry, &mut wet), Err(ProcessError::InputNotFinite));
    assert_eq!([wet[300], wet[301], wet[600], wet[900]], [1.0, 0.0, 0.5, 0.25]);
    assert_eq!(block(&mut processor, &[0.0; 201])[200], 0.125);
    assert!(controller.update().is_empty());
}

#[test]
fn a_blow_up_is_reported_on_both_sides() {
    let (mut controller, mut processor) = start(&mono("wet = (dry + 2 * wet) -> delay(1smp)"));
    let mut wet = [1.0; 128];
    assert_eq!(processor.process_interleaved(&[1.0; 128], &mut wet), Err(ProcessError::BlewUp));
    assert_eq!(wet, [0.0; 128]);
    let [Event::BlewUp(error)] = &controller.update()[..] else { panic!() };
    assert!(error.to_string().contains("the loop in `wet`"), "{error}");
}

#[test]
fn a_hosts_own_channels_are_fitted_and_what_is_lost_is_said() {
    let text = "input dry\noutput wet: 3\nwet = dry * [1, 2, 4]";
    let mut controller = Compiler::new().load_str(text).unwrap();
    let mut processor = controller.activate_with_channels(2, 2).unwrap();
    let mut wet = [0.0; 2];
    processor.process_interleaved(&[1.0, 0.5], &mut wet).unwrap();
    assert_eq!(wet, [3.75, 1.5]);
    let remarks = said(&mut controller);
    assert!(remarks.contains("are averaged") && remarks.contains("3 output channels are summed"));

    controller.load_str(&format!("{text} / 2")).unwrap();
    assert_eq!(said(&mut controller), "", "each is said once");
    assert!(controller.activate_with_channels(1, 0).is_err());
    assert!(controller.activate_with_channels(usize::MAX, 2).is_err());
}

#[test]
fn a_bypass_follows_an_edit_that_changes_the_latency() {
    let (mut controller, mut processor) = start(&mono("wet = -dry"));
    controller.set_bypassed(true);
    for body in ["wet = dry -> interpolate(2) -> decimate(2)", "wet = -dry"] {
        controller.load_str(&mono(body)).unwrap();
        settled_level(&mut controller, &mut processor);
        block(&mut processor, &[0.0; 4800]);
        let output: Vec<f64> =
            block(&mut processor, &impulse(4800)).into_iter().map(f64::from).collect();
        let latency = controller.latency_samples().round() as usize;
        assert_eq!((loudest(&output), output[latency]), (latency, 1.0), "{body}");
    }
}
