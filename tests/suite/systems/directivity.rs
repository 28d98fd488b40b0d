//! The polar patterns and the ambisonic output of `shoebox`, against sums over its images.

use std::f64::consts::TAU;

use velour_acoustics::matrix::dot;
use velour_acoustics::random::Random;
use velour_acoustics::rooms::harmonics::harmonics;
use velour_acoustics::spectrum;

use crate::support::*;

const SIZE: [f64; 3] = [8.6, 6.4, 2.3];
const SOURCE: [f64; 3] = [2.0, 3.1, 1.2];
const LISTENER: [f64; 3] = [5.5, 1.9, 1.5];
const ROOM: &str =
    "[8.6m, 6.4m, 2.3m], [2m, 3.1m, 1.2m], [5.5m, 1.9m, 1.5m], absorption: 0.36, order: 4";

struct Path {
    distance: f64,
    bounces: i32,
    /// Towards where it goes from the source, and where it comes from at the listener.
    leaving: [f64; 3],
    arriving: [f64; 3],
}

/// A path leaves the source towards an image of the listener, and comes from one of the source.
fn paths() -> Vec<Path> {
    let image = |place: f64, size: f64, index: i32| {
        f64::from(index) * size + if index % 2 == 0 { place } else { size - place }
    };
    let path = |indices: [i32; 3]| {
        let arriving = [0, 1, 2].map(|n| image(SOURCE[n], SIZE[n], indices[n]) - LISTENER[n]);
        // Taken backwards, an even number of bounces starts at the other wall.
        let back = indices.map(|index| if index % 2 == 0 { -index } else { index });
        let leaving = [0, 1, 2].map(|n| image(LISTENER[n], SIZE[n], back[n]) - SOURCE[n]);
        let distance = dot(&arriving, &arriving).sqrt();
        let [leaving, arriving] = [leaving, arriving].map(|own| own.map(|part| part / distance));
        Path { distance, bounces: indices.iter().map(|index| index.abs()).sum(), leaving, arriving }
    };
    let cube = (0..9 * 9 * 9).map(|n| [n / 81 - 4, n / 9 % 9 - 4, n % 9 - 4]);
    cube.map(path).filter(|path| path.bounces <= 4).collect()
}

fn towards(azimuth: f64, elevation: f64) -> [f64; 3] {
    let ((sine, cosine), (rise, run)) =
        (azimuth.to_radians().sin_cos(), elevation.to_radians().sin_cos());
    [cosine * run, sine * run, rise]
}

fn pattern(share: f64, axis: [f64; 3], direction: [f64; 3]) -> f64 {
    share + (1.0 - share) * dot(&axis, &direction)
}

/// `gain` is given a path and a frequency.
fn assert_sum(samples: &[f64], limit_db: f64, gain: impl Fn(&Path, f64) -> f64) {
    let (paths, mut error, mut total) = (paths(), 0.0, 0.0);
    for hertz in (0..=20).map(|step| 200.0 * 40f64.powf(f64::from(step) / 20.0)) {
        let arrival = |path: &Path| {
            let level = gain(path, hertz) * 0.8f64.powi(path.bounces) / path.distance;
            Complex::cis(-TAU * hertz * path.distance / 343.0) * level
        };
        let expected: Complex = paths.iter().map(arrival).sum();
        error += (spectrum::at(samples, hertz / RATE) - expected).norm_sqr();
        total += expected.norm_sqr();
    }
    let residual_db = db((error / total).sqrt());
    println!("{residual_db:.1} dB");
    assert!(residual_db < limit_db);
}

fn room(arguments: &str, channels: usize) -> Vec<Vec<f64>> {
    exported(RATE, channels, &format!("shoebox({ROOM}, {arguments})"), 9600)
}

#[test]
fn both_patterns_weight_each_path() {
    let mut random = Random::new(1, 0);
    let named = [("\"cardioid\"", 0.5), ("\"figure_eight\"", 0.0), ("\"hypercardioid\"", 0.25)];
    let patterns = [&named[..], &[("0.8", 0.8), ("\"omni\"", 1.0)]].concat();
    for (&(source, emitted), &(listener, heard)) in
        patterns.iter().zip(patterns.iter().cycle().skip(2))
    {
        let [a, b, c, d] = [360.0, 180.0, 360.0, 180.0].map(|span| span * (random.uniform() - 0.5));
        let arguments = format!(
            "source_pattern: {source}, source_facing: [{a}deg, {b}deg], pattern: {listener}, facing: [{c}deg, {d}deg]"
        );
        assert_sum(&room(&arguments, 1)[0], -85.0, |path, _| {
            pattern(emitted, towards(a, b), path.leaving)
                * pattern(heard, towards(c, d), path.arriving)
        });
    }
}

#[test]
fn a_pattern_may_depend_on_frequency() {
    let arguments = "source_pattern: {125Hz: 1, 4kHz: 0.5}, source_facing: 120deg, ambisonics: 1";
    let share = |hertz: f64| 1.0 - 0.1 * (hertz / 125.0).log2().clamp(0.0, 5.0);
    assert_sum(&room(arguments, 4)[1], -70.0, |path, hertz| {
        pattern(share(hertz), towards(120.0, 0.0), path.leaving) * path.arriving[1]
    });
}

#[test]
fn each_ambisonic_channel_has_its_harmonic_as_the_listener_is_turned() {
    let channels = room("ambisonics: 3, facing: [50deg, 20deg]", 16);
    let axes = [towards(50.0, 20.0), towards(140.0, 0.0), towards(50.0, 110.0)];
    for (index, channel) in channels.iter().enumerate() {
        assert_sum(channel, -85.0, |path, _| {
            let [x, y, z] = axes.map(|axis| dot(&axis, &path.arriving));
            harmonics(3, y.atan2(x).to_degrees(), z.asin().to_degrees())[index]
        });
    }
    assert_eq!(channels[0], room("pattern: \"omni\"", 1)[0]);
}

#[test]
fn wrong_arguments_are_located_errors() {
    let sandbox = Sandbox::new();
    for (arguments, message, culprit) in [
        ("ambisonics: 4", "3", "4)"),
        ("pattern: \"cardiod\"", "cardioid", "\"cardiod"),
        ("source_pattern: 1.25", "from 0 to 1", "1.25"),
        ("facing: [1deg, 2deg, 3deg]", "[azimuth, elevation]", "[1deg"),
        ("ambisonics: 1, pattern: 0.5", "an ambisonic listener", "0.5"),
    ] {
        let line = format!("wet = dry -> convolve(shoebox({ROOM}, {arguments}))");
        sandbox.write("p.vel", mono(&line));
        let found = &sandbox.fails(1, "check p.vel --json").says(message).json()["diagnostics"][0];
        assert_eq!(found["column"], line.find(culprit).unwrap() + 1, "{line}");
    }
}
