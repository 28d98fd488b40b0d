//! SOFA files of a ring of 24 sources. The right ear has (azimuth + 1) / 1000 of the left's pulse,
//! so the output tells which pair was taken.

use hdf5_writer::{AttributeBuilder, DatasetBuilder, FilterDescription, Hdf5Builder};

use crate::support::*;

const TAPS: usize = 48;
/// A source 2 m to the listener's left, in a room with no walls to speak of.
const PATCH: &str = "wet = play(binaural(shoebox([9m, 9m, 9m], [4m, 6m, 4m], [4m, 4m, 4m], order: 0), \"h.sofa\", equalize: false))";

fn variable(name: &str, shape: &[u64], values: &[f64], kind: &str) -> DatasetBuilder {
    let dataset = DatasetBuilder::typed_data(name, shape, values).unwrap();
    dataset.attribute(AttributeBuilder::fixed_string("Type", kind))
}

fn vector(name: &str, values: [f64; 3], kind: &str) -> DatasetBuilder {
    variable(name, &[1, 3], &values, kind)
}

fn ring(kind: &str, place: impl Fn(f64) -> [f64; 3]) -> DatasetBuilder {
    let places: Vec<f64> = (0..24).flat_map(|step| place(15.0 * f64::from(step))).collect();
    variable("SourcePosition", &[24, 3], &places, kind)
}

fn usual_ring() -> DatasetBuilder {
    ring("spherical", |azimuth| [azimuth, 0.0, 1.5])
}

fn write(sandbox: &Sandbox, convention: &str, variables: Vec<DatasetBuilder>) {
    let mut taps = vec![0.0; 24 * 2 * TAPS];
    for (step, pair) in taps.chunks_mut(2 * TAPS).enumerate() {
        (pair[8], pair[TAPS + 8]) = (1.0, (15.0 * step as f64 + 1.0) / 1000.0);
    }
    // Compressed, and not shuffled first.
    let deflate = FilterDescription { id: 1, name: None, client_data: vec![4] };
    let responses = variable("Data.IR", &[24, 2, TAPS as u64], &taps, "FIR")
        .chunked([8, 2, TAPS as u64])
        .filter(deflate);
    let file = Hdf5Builder::new()
        .attribute(AttributeBuilder::fixed_string("SOFAConventions", convention))
        .dataset(responses)
        .dataset(variable("Data.SamplingRate", &[1], &[RATE], "rate"));
    let plan = variables.into_iter().fold(file, Hdf5Builder::dataset).into_plan().unwrap();
    sandbox.write("h.sofa", plan.encode(Default::default()).unwrap());
    sandbox.write("p.vel", stereo(PATCH));
}

/// The right ear over the left at 1 kHz, and what was said.
fn heard(variables: Vec<DatasetBuilder>) -> (Complex, Outcome) {
    let sandbox = Sandbox::new();
    write(&sandbox, "SimpleFreeFieldHRIR", variables);
    let outcome = sandbox.ok("ir p.vel -o out.wav --length 20ms");
    let ears = sandbox.audio("out.wav").channels();
    (transform(&ears[1], 1e3 / RATE) / transform(&ears[0], 1e3 / RATE), outcome)
}

#[test]
fn sources_are_placed_as_the_listener_hears_them() {
    let moved = |azimuth: f64| {
        [2.0 + 1.5 * azimuth.to_radians().cos(), 3.0 + 1.5 * azimuth.to_radians().sin(), 1.2]
    };
    for (what, azimuth, variables) in [
        ("plain", 90.0, vec![usual_ring()]),
        (
            "a view along y",
            180.0,
            vec![usual_ring(), vector("ListenerView", [0.0, 1.0, 0.0], "cartesian")],
        ),
        (
            "a spherical view",
            135.0,
            vec![usual_ring(), vector("ListenerView", [45.0, 0.0, 1.0], "spherical")],
        ),
        (
            "upside down",
            270.0,
            vec![usual_ring(), vector("ListenerUp", [0.0, 0.0, -1.0], "cartesian")],
        ),
        (
            "moved",
            90.0,
            vec![
                ring("cartesian", moved),
                vector("ListenerPosition", [2.0, 3.0, 1.2], "cartesian"),
            ],
        ),
        ("a capital", 90.0, vec![ring("Spherical", |azimuth| [azimuth, 0.0, 1.5])]),
        (
            "no radius",
            90.0,
            vec![ring("spherical", |azimuth| [azimuth, 0.0, f64::from(azimuth == 0.0)])],
        ),
    ] {
        let (ratio, outcome) = heard(variables);
        outcome.never_says("note");
        assert_near(1000.0 * ratio.norm() - 1.0, azimuth, 0.1, what);
    }
    let (ratio, outcome) = heard(vec![ring("spherical", |azimuth| {
        [azimuth, 0.0, if azimuth == 0.0 { 0.5 } else { 2.0 }]
    })]);
    outcome.says("only the 23 farthest");
    assert_near(ratio.norm(), 0.091, 1e-4, "two distances");
}

#[test]
fn delays_may_be_negative_or_fractional() {
    for [left, right] in [[-5.0, 5.0], [3.4, 10.6], [-20.5, -9.0]] {
        let delays = variable("Data.Delay", &[24, 2], &[left, right].repeat(24), "delay");
        let (ratio, _) = heard(vec![usual_ring(), delays]);
        assert_near(
            -ratio.arg() / std::f64::consts::TAU * RATE / 1e3,
            right - left,
            0.02,
            "the ears' distance",
        );
        assert_near(ratio.norm(), 0.091, 5e-4, "their levels");
    }
}

#[test]
fn what_cannot_be_used_is_named() {
    let sandbox = Sandbox::new();
    write(&sandbox, "SimpleFreeFieldHRTF", vec![usual_ring()]);
    sandbox.fails(1, "check p.vel").says("SimpleFreeFieldHRTF").says("SimpleFreeFieldHRIR");
    write(
        &sandbox,
        "SimpleFreeFieldHRIR",
        vec![ring("cylindrical", |azimuth| [azimuth, 0.0, 1.0])],
    );
    sandbox.fails(1, "check p.vel").says("cylindrical");
    write(&sandbox, "SimpleFreeFieldHRIR", vec![]);
    sandbox.fails(1, "check p.vel").says("no SourcePosition");
}
