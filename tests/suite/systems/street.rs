//! The street against the geometry of "Simulating the Reverberation of Cities".

use crate::support::*;

const FOOT: f64 = 0.3048;

/// The valid images of 1000 ft and 20 ft, in whole numbers so that a corner is exact.
fn images(blocks: u64) -> Vec<(f64, f64)> {
    let straight = 1000 + blocks * 1020;
    let is_valid =
        |&n: &u64| (0..n).all(|j| (2 * j + 1) * straight % (2 * n * 1020) <= 2 * n * 1000);
    let image = |n: u64| {
        let distance = (straight as f64).hypot(20.0 * n as f64);
        (distance * FOOT / 343.0, straight as f64 / distance)
    };
    (0..2000).filter(is_valid).map(image).collect()
}

fn street(arguments: &str, seconds: f64) -> Vec<Vec<f64>> {
    exported(
        44_100.0,
        2,
        &format!("street(1000ft, 20ft, {arguments})"),
        (seconds * 44_100.0) as usize,
    )
}

#[test]
fn bare_geometry_has_a_pulse_for_each_valid_image() {
    for (blocks, count) in [(1, 51), (2, 78), (3, 34), (4, 85)] {
        assert_eq!(images(blocks).len(), count);
        let mut expected = vec![0.0; 7 * 44_100];
        images(blocks)
            .iter()
            .for_each(|(seconds, gain)| expected[(seconds * 44_100.0).round() as usize] += gain);
        for side in street(&format!("{blocks}, organic: false"), 7.0) {
            assert_close(&side, &expected, -110.0, "the pulses");
        }
    }
}

#[test]
fn it_has_a_predelay_a_swell_and_a_decay_that_grows_with_the_blocks() {
    let length = |blocks: u64| {
        let (side, onset) =
            (street(&blocks.to_string(), 7.0).remove(0), (images(blocks)[0].0 * 44_100.0) as usize);
        assert!(peak(&side[..onset - 1]) < 1e-6 * peak(&side));
        let levels: Vec<f64> = side[onset..].chunks(1102).map(rms).collect();
        let (top, end) = (
            loudest(&levels),
            levels.iter().rposition(|&level| level > 1e-3 * peak(&levels)).unwrap(),
        );
        println!(
            "{blocks} blocks: loudest after {} ms, 60 dB down after {} samples",
            25 * top,
            1102 * end
        );
        assert!(top >= 3 && levels[top] > 1.25 * levels[0]);
        end
    };
    assert!(length(2) < length(4));
}

#[test]
fn the_seed_and_the_spread_decide_the_sides() {
    let draw = |more: &str| street(&format!("2, travel: false, {more}"), 0.5);
    let (first, mono) = (draw("seed: 1"), draw("seed: 1, spread: 0"));
    assert!(first == draw("seed: 1") && first != draw("seed: 2") && mono[0] == mono[1]);
    assert!(rms(&difference(&first[0], &first[1])) > rms(&first[0]));
}

#[test]
fn a_material_takes_its_share_at_each_bounce() {
    let side = street(
        "1, materials: 0.19, jitter: 0, scatter: 0, low: 0Hz, high: 100kHz, travel: false",
        1.0,
    )
    .remove(0);
    let paths =
        exported(44_100.0, 2, "street(1000ft, 20ft, 1, organic: false, travel: false)", 44_100)
            .remove(0);
    // The first image after the direct sound that is valid has two bounces.
    let first = (1..).find(|&frame| paths[frame] > 0.1).unwrap();
    assert_near(side[first] / paths[first], 0.81, 1e-3, "two bounces");
}

#[test]
fn the_tapped_form_has_the_same_times() {
    let patch = "let paths = street_paths(1000ft, 20ft, 3)\nwet = dry -> taps(paths[0], paths[1])";
    assert_close(
        &response_at(44_100.0, 1, patch, 5 * 44_100)[0],
        &street("3, organic: false", 5.0)[0],
        -110.0,
        "the taps",
    );
}
