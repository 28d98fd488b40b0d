//! What can be read out of a circuit without running it: matrices, gains, delays and filters.

use velour_core::Circuit;
use velour_core::circuit::{Channel, LinearPath, MatrixStructure, Part, PartKind, Section};

use crate::support::*;

fn live_parts(circuit: &Circuit) -> impl Iterator<Item = (usize, &Part)> {
    let live = circuit.live_parts();
    circuit.parts.iter().enumerate().filter(move |part| live[part.0])
}

fn is_linear(circuit: &Circuit) -> bool {
    live_parts(circuit).all(|(_, part)| part.linear_paths().is_some())
}

#[test]
fn the_matrix_delays_and_gains_of_an_fdn_can_be_read_back() {
    let hadamard = |i: usize, j: usize| (-1f64).powi((i & j).count_ones() as i32) / 8f64.sqrt();
    let householder = |i: usize, j: usize| f64::from(i == j) - 2.0 / 8.0;
    let first_row = [0.1, 0.2, -0.3, 0.4, 0.5, -0.6, 0.7, 0.05];
    let shifted = |i: usize, j: usize| first_row[(j + 8 - i) % 8];
    let rows: Vec<Vec<f64>> = (0..8).map(|i| (0..8).map(|j| shifted(i, j)).collect()).collect();
    type Case<'a> = (&'a str, &'a dyn Fn(usize, usize) -> f64, fn(MatrixStructure) -> bool);
    let cases: [Case<'_>; 3] = [
        ("hadamard(8)", &hadamard, |own| matches!(own, MatrixStructure::Hadamard { .. })),
        ("householder(8)", &householder, |own| matches!(own, MatrixStructure::Householder { .. })),
        (&format!("{rows:?}"), &shifted, |own| own == MatrixStructure::Dense),
    ];
    let times = [1103.3, 1399.7, 1777.1, 1973.0, 2251.9, 2543.5, 2927.25, 3407.6];
    for (written, entry, has_structure) in cases {
        let patch = compile(&mono(&format!(
            "let times = {times:?} * 1smp
            lines = (dry + lines -> mix({written}))
                -> delay(times, interp: \"cubic\")
                -> absorb(times, t60: 1.7s)
            wet = lines -> sum()"
        )));
        let circuit = patch.program.circuit();
        let feeding = |part: &Part| &circuit.parts[part.inputs[0][0].part];
        let is_matrix = |part: &&Part| matches!(part.kind, PartKind::Matrix(_));
        let mix = live_parts(circuit).map(|part| part.1).find(is_matrix).unwrap();
        let (loss, lines) = (feeding(mix), feeding(feeding(mix)));
        let (PartKind::Matrix(matrix), PartKind::Weighted(gains), PartKind::Delay(delay)) =
            (&mix.kind, &loss.kind, &lines.kind)
        else {
            panic!("{written}: {loss:?} and {lines:?}")
        };
        assert!(has_structure(matrix.structure()), "{written}");
        assert_eq!(delay.times().unwrap(), times);
        // In f32, these would be off by about 1e-8.
        for (i, path) in lines.linear_paths().unwrap().iter().enumerate() {
            (0..8).for_each(|j| assert_near(matrix.rows()[i][j], entry(i, j), 1e-15, written));
            assert_near(gains[i][0], 10f64.powf(-3.0 * times[i] / RATE / 1.7), 1e-14, "the gain");
            // A third-order Lagrange interpolator has the first four moments of an exact delay.
            for power in 0..4 {
                let offsets = path.pulses.iter().map(|own| (own.gain, own.age as f64 - times[i]));
                let moment = offsets.map(|(gain, offset)| gain * offset.powi(power)).sum();
                assert_near(moment, f64::from(power == 0), 1e-12, "a moment");
            }
        }
    }
}

/// A path with its source, and the states of its sections.
type RunningPath = (Channel, LinearPath, Vec<[f64; 2]>);

/// Runs the transfer matrices of a circuit at one rate, in f64, and no code of any node.
struct Model<'a> {
    circuit: &'a Circuit,
    /// For each part and channel: the paths to it, and its samples.
    paths: Vec<Vec<Vec<RunningPath>>>,
    samples: Vec<Vec<Vec<f64>>>,
}

impl Model<'_> {
    fn impulse_response(circuit: &Circuit, frames: usize) -> Vec<Vec<f64>> {
        let samples = circuit.parts.iter().map(|part| vec![Vec::new(); part.width]).collect();
        let paths = circuit.parts.iter().map(|part| vec![Vec::new(); part.width]).collect();
        let (mut model, mut outputs) = (Model { circuit, paths, samples }, Vec::new());
        let mut channels = Vec::new();
        for (index, part) in live_parts(circuit) {
            let sources: Vec<Channel> = part.sources().collect();
            for path in part.linear_paths().unwrap() {
                let (source, states) = (sources[path.input], vec![[0.0; 2]; path.sections.len()]);
                model.paths[index][path.output].push((source, path, states));
            }
            channels.extend((0..part.width).map(|own| Channel { part: index, index: own }));
            outputs.extend(sources.iter().filter(|_| matches!(part.kind, PartKind::Output(_))));
        }
        // Keeping every channel up to date keeps the recursion shallow.
        (0..frames).for_each(|n| channels.iter().for_each(|&own| _ = model.at(own, n)));
        outputs.iter().map(|own: &Channel| model.samples[own.part][own.index].clone()).collect()
    }

    fn at(&mut self, channel @ Channel { part, index }: Channel, n: usize) -> f64 {
        if let Some(&known) = self.samples[part][index].get(n) {
            return known;
        }
        let is_input = matches!(self.circuit.parts[part].kind, PartKind::Input(_));
        let (mut sum, mut paths) =
            (f64::from(is_input && n == 0), std::mem::take(&mut self.paths[part][index]));
        for (source, path, states) in &mut paths {
            let pulses = path.pulses.iter().filter(|pulse| pulse.age <= n);
            // An engine rounds the gains, which detunes a string by enough to matter.
            let pulses = pulses.map(|pulse| (f64::from(pulse.rounded().gain), n - pulse.age));
            let mut x: f64 = pulses.map(|(gain, then)| gain * self.at(*source, then)).sum();
            for (Section { b, a }, state) in path.sections.iter().zip(states) {
                let y = b[0] * x + state[0];
                (*state, x) = ([b[1] * x - a[0] * y + state[1], b[2] * x - a[1] * y], y);
            }
            sum += x;
        }
        assert_eq!(self.samples[part][index].len(), n, "{channel:?} was skipped");
        self.paths[part][index] = paths;
        self.samples[part][index].push(sum);
        sum
    }
}

#[track_caller]
fn assert_model_agrees(patch: &velour_patchlang::CompiledPatch, frames: usize, what: &str) {
    let expected = Model::impulse_response(patch.program.circuit(), frames);
    assert_close(&run(patch, &impulse(frames)).concat(), &expected.concat(), -90.0, what);
}

#[test]
fn each_linear_node_does_what_its_transfer_matrix_says() {
    for call in [
        "delay([3.3smp, 7.8smp], interp: [\"linear\", \"allpass\"])",
        "delay([1.3smp, 40.6smp], interp: \"sinc\")",
        "comb([5smp, 9.5smp], 0.7, interp: [\"none\", \"cubic\"])",
        "taps([[1smp, 4smp], [2smp, 90smp]], [0.3, -0.7])",
        "velvet([2ms, 3ms], 4kHz, t60: 5ms)",
        "onepole([0.3, 0.9]) -> peak(2kHz, 6dB)",
        "sos([[0.02, 0.04, 0.02, 1, -1.48, 0.56], [1, 2, 1, 2, -1.7, 0.79]])",
        "resonators([900Hz, 5kHz], 20ms, [0.3, -0.2])",
        "tube([0.2m, 0.5m], 2cm)",
        "delay([1smp, 2smp, 3smp]) -> mix([[0.1, 0.2, 0.3], [0.6, -0.5, 0.4]])",
    ] {
        assert_model_agrees(&compile(&stereo(&format!("wet = dry -> {call}"))), 400, call);
    }
}

#[test]
fn the_linear_examples_can_be_run_from_their_transfer_matrices_alone() {
    let patches = "chamber coupled-rooms dark-velvet fdn hall hose-reverb interleaved-velvet \
                   modal-plate moorer nested paintbrush room schroeder shoebox street street-taps \
                   tube velvet";
    let workloads = "combs fdn16 fdn16-eq fdn8-short mesh phaser sdn spring spring-high string svf";
    let workloads = workloads.split(' ').map(|name| format!("benches/workloads/{name}.vel"));
    let patches = patches.split(' ').map(|name| format!("patches/{name}.vel"));
    for path in patches.chain(workloads) {
        let patch = compiler().compile_file(&repository(&path), 48_000).unwrap().0;
        assert!(is_linear(patch.program.circuit()), "{path}");
        assert_model_agrees(&patch, 6000, &path);
    }
}

#[test]
fn what_is_nonlinear_or_modulated_has_no_transfer_matrix() {
    for expression in [
        "dry -> tanh()",
        "dry * dry",
        "dry + 1",
        "dry -> delay(5ms, mod: dry, depth: 1ms)",
        "dry -> lowpass(1kHz, mod: dry, depth: 1)",
        "dry -> pitch_shift(2)",
    ] {
        let patch = compile(&mono(&format!("wet = {expression}")));
        assert!(!is_linear(patch.program.circuit()), "{expression}");
    }
}
