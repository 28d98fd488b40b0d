//! Arrays and room responses in NumPy, MATLAB and SOFA files. The Python tests read what NumPy and
//! SciPy write.

use hdf5_writer::{AttributeBuilder, DatasetBuilder, Hdf5Builder};
use serde_json::json;

use super::*;

fn npy(shape: &str, numbers: &[f64]) -> Vec<u8> {
    let header = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({shape}), }}\n");
    let start = [b"\x93NUMPY\x01\0", &(header.len() as u16).to_le_bytes()[..], header.as_bytes()];
    start.concat().into_iter().chain(numbers.iter().flat_map(|x| x.to_le_bytes())).collect()
}

fn hdf5(kind: &str, variables: &[(&str, &[u64], &[f64])]) -> Vec<u8> {
    let file = Hdf5Builder::new().attribute(AttributeBuilder::fixed_string("DataType", kind));
    let datasets = variables
        .iter()
        .map(|&(name, shape, numbers)| DatasetBuilder::typed_data(name, shape, numbers).unwrap());
    let plan = datasets.fold(file, Hdf5Builder::dataset).into_plan().unwrap();
    plan.encode(Default::default()).unwrap()
}

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("p.vel", "let unused = 0");
    sandbox
}

fn value(sandbox: &Sandbox, expression: &str) -> serde_json::Value {
    eval_in(sandbox, 0, "p.vel --json", expression).json()
}

#[test]
fn an_array_is_watched_and_packed() {
    let sandbox = Sandbox::new();
    sandbox.write("h.npy", npy("2,", &[0.5, 0.25]));
    sandbox.write("g.npy", npy("", &[2.0]));
    let mut live =
        sandbox.live_patch(&mono("wet = dry -> convolve(load(\"h.npy\")) * load_csv(\"g.npy\")"));
    assert_eq!(run(live.patch(), &impulse(2))[0], [1.0, 0.5]);
    assert!(
        ["h.npy", "g.npy"]
            .iter()
            .all(|name| live.dependencies().paths().contains(&sandbox.path(name)))
    );
    sandbox.write("h.npy", npy("2,", &[0.125, 0.25]));
    live.reload().unwrap();
    assert_eq!(run(live.patch(), &impulse(2))[0], [0.25, 0.5]);

    sandbox.ok("pack p.vel -o p.velpack");
    sandbox.write("h.npy", "");
    sandbox.ok("ir p.velpack -o ir.wav --length 2smp").says("taken at the patch's 48000 Hz");
    assert_eq!(sandbox.audio("ir.wav").channels()[0], [0.25, 0.5]);
}

#[test]
fn a_mat_file_of_version_7_3_has_its_axes_in_reverse() {
    let sandbox = sandbox();
    let mut header = format!("{:124}\0\x02IM", "MATLAB 7.3 MAT-file").into_bytes();
    header.resize(512, 0);
    let body =
        hdf5("", &[("h", &[3, 2], &[1.0, 4.0, 2.0, 5.0, 3.0, 6.0]), ("Fs", &[1, 1], &[8e3])]);
    sandbox.write("a.mat", [header, body].concat());
    assert_eq!(
        value(&sandbox, "load_csv(\"a.mat\")")["value"],
        json!([[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]])
    );
    assert_eq!(
        value(&sandbox, "load(\"a.mat\")"),
        json!({"value": [[1.0, 4.0], [2.0, 5.0], [3.0, 6.0]], "rate": 8000})
    );
}

#[test]
fn a_bad_array_is_refused_at_its_path() {
    let sandbox = sandbox();
    for (bytes, message) in [
        (npy("3,", &[1.0]), "cut short"),
        (npy("0, 3", &[]), "is empty"),
        (npy("2, 2", &[1.0, 2.0, f64::NAN, 3.0]), "NaN at [1, 0]"),
        (npy("100000, 100000", &[]), "the limit is"),
        (npy("4294967296, 4294967296, 4294967296", &[]), "a.npy"),
        (npy(&"(".repeat(60), &[]), "a.npy"),
        (npy("3,", &[])[..20].to_vec(), "cut short"),
    ] {
        sandbox.write("a.npy", bytes);
        for (function, column) in [("load", 6), ("load_csv", 10)] {
            let outcome = eval_in(&sandbox, 1, "p.vel", &format!("{function}(\"a.npy\")"));
            outcome.says(&format!("expression:1:{column}")).says(message).never_says("panicked");
        }
    }
}

#[test]
fn a_sofa_measurement_is_chosen_and_delayed() {
    let (sandbox, counting) = (sandbox(), Vec::from_iter((1..=16).map(f64::from)));
    let write = |kind, shape: &[u64], delays: (&[u64], &[f64])| {
        let rate = ("Data.SamplingRate", &[1][..], &[8e3][..]);
        let variables =
            [("Data.IR", shape, &counting[..]), ("Data.Delay", delays.0, delays.1), rate];
        sandbox.write("r.sofa", hdf5(kind, &variables));
    };
    let load =
        |arguments| value(&sandbox, &format!("load(\"r.sofa\", {arguments})"))["value"].take();
    write("FIR", &[4, 2, 2], (&[1, 2], &[0.0, 1.0]));
    assert_eq!(load("measurement: 2"), json!([[9.0, 0.0], [10.0, 11.0], [0.0, 12.0]]));
    eval_in(&sandbox, 1, "p.vel", "load(\"r.sofa\")")
        .says("4 measurements")
        .says("`measurement: 0`");
    sandbox.fails(1, "analyze r.sofa").says("4 measurements").says("`--measurement 0`");
    sandbox.fails(1, "analyze r.sofa --measurement 4").says("the last is 3");
    write("FIR-E", &[2, 2, 2, 2], (&[1, 2, 2], &[0.0; 4]));
    assert_eq!(load("measurement: 1, emitter: 1"), json!([[10.0, 14.0], [12.0, 16.0]]));
    write("FIRE", &[2, 2, 2, 2], (&[1, 2, 2], &[0.0, 0.0, 0.0, 1.0]));
    assert_eq!(load("measurement: 1, emitter: 1"), json!([[11.0, 0.0], [12.0, 15.0], [0.0, 16.0]]));
}

#[test]
fn a_sofa_room_is_analysed_and_played_as_its_wav_is() {
    let (sandbox, samples) = (Sandbox::new(), room(0.3));
    let shape = [1, 1, samples.len() as u64];
    let variables = [("Data.IR", &shape[..], &samples[..]), ("Data.SamplingRate", &[1], &[RATE])];
    sandbox.write("r.sofa", hdf5("FIR", &variables));
    sandbox.write_audio("r.wav", 48_000, &[samples]);
    sandbox.write("p.vel", mono("param room = load(\"r.wav\")\nwet = dry -> convolve(room)"));
    for command in ["analyze --json", "eval p.vel room --set room="] {
        let [own, expected] = ["r.sofa", "r.wav"].map(|name| {
            let line = format!("{command} {name}").replace("= ", "=");
            sandbox.ok(&line).stdout.replace(name, "")
        });
        assert!(own == expected, "{command}");
    }
}
