//! Gliding and jumping delays, aimed as the plug-in's audio thread aims them.

use velour_core::Engine;
use velour_core::call::{TapeInput, Value};
use velour_core::motion::{Motion, ParamRange, TimeVaryingScope, Tuner};
use velour_core::tape::Replay;
use velour_patchlang::ParamId;

use super::*;

const DELAYS: [&str; 9] = [
    "delay(time)",
    "delay(time, interp: \"linear\")",
    "delay(time, interp: \"cubic\")",
    "delay(time, interp: \"allpass\")",
    "delay(time, interp: \"sinc\")",
    "delay(time, mod: sine(3Hz), depth: time / 9)",
    "delay(time, mod: sine(3Hz), depth: 0.1ms, interp: \"sinc\")",
    "taps([time, 3ms], [0.5, p / 1000])",
    "delay([time, 2ms]) -> sum() / 2",
];

/// With a param `p`, which is `time` in milliseconds.
fn patch(p: f64, wet: &str) -> String {
    mono(&format!("param p = {p}\nlet time = p * 1ms\nwet = {wet}"))
}

struct Rig {
    engine: Engine,
    tuner: Tuner,
    input: TapeInput,
    block_frames: usize,
}

impl Rig {
    fn new(p: f64, wet: &str, set: InstructionSet, block_frames: usize) -> Self {
        let patch = compile(&patch(p, wet));
        let input = patch.replayable(&ParamId::Param("p".into())).unwrap().clone();
        let range =
            ParamRange { input: input.clone(), ends: [p.min(2.0), 500.0].map(Value::number) };
        let replay = Replay::new(patch.program.tape().clone());
        let motion = Motion::new(patch.program, TimeVaryingScope::Params(vec![range]), set);
        let engine = Engine::new(motion.sent().circuit(), set);
        Self { engine, tuner: motion.tuner(replay).unwrap(), input, block_frames }
    }

    fn best(p: f64, wet: &str) -> Self {
        Self::new(p, wet, InstructionSet::best(), 128)
    }

    /// Sets `p` at each of these frames.
    fn play(&mut self, turns: &[(usize, f64)], input: &[f64]) -> Vec<f64> {
        let (input, mut start) = (on_every_channel(input, 1), 0);
        let mut output = vec![0.0; input.len()];
        for (end, p) in turns.iter().map(|&(at, p)| (at, Some(p))).chain([(input.len(), None)]) {
            let blocks = output[start..end].chunks_mut(self.block_frames);
            for (wet, dry) in blocks.zip(input[start..].chunks(self.block_frames)) {
                let process = || self.engine.process(&dry[..wet.len()], wet).unwrap();
                assert_eq!(allocator::calls_in(process), 0);
            }
            if let Some(p) = p {
                self.input.assign(&Value::number(p), &mut self.tuner.replay);
                assert!(self.tuner.compute() && !self.tuner.start_ramps(&mut self.engine, 0));
            }
            start = end;
        }
        split(&output, 1).remove(0)
    }
}

#[test]
fn after_a_glide_or_a_jump_the_bits_are_those_of_the_resting_delay() {
    let input = noise(1, frames(0.7));
    for set in InstructionSet::available() {
        for delay in DELAYS {
            for (from, to) in [(9.0, 7.31), (300.0, 7.31), (3.0, 0.21)] {
                let wet = format!("dry -> {delay}");
                let mut rig = Rig::new(f64::min(from, to), &wet, set, 100);
                let output = rig.play(&[(0, from), (frames(0.2) + 7, to)], &input);
                let resting = run_with(&compile(&patch(to, &wet)), &input, 128, set).remove(0);
                let is_same = output[frames(0.4)..] == resting[frames(0.4)..];
                assert!(is_same, "{delay} from {from} to {to} on {set}");
            }
        }
    }
}

#[test]
fn a_loop_comes_to_rest_with_no_gain_or_limiting_left() {
    let input = [vec![0.0; frames(0.3)], noise(1, frames(0.2))].concat();
    for delay in DELAYS {
        let wet = format!("(dry + wet / 2) -> {delay}");
        let output = Rig::best(9.0, &wet).play(&[(11, 7.31)], &input);
        assert!(output == run(&compile(&patch(7.31, &wet)), &input)[0], "{delay}");
    }
}

#[test]
fn moves_give_the_same_bits_at_any_block_size_and_after_a_rewind() {
    let turns =
        [(5, 2.0), (700, 30.0), (1181, 4.0), (20_000, 260.0), (38_001, 9.0), (39_500, 12.0)];
    let input = noise(2, frames(1.1));
    for delay in DELAYS {
        for wet in [format!("dry -> {delay}"), format!("(dry + wet * 0.9) -> {delay}")] {
            let mut rig = Rig::best(12.0, &wet);
            let first = rig.play(&turns, &input);
            for block_frames in [1, 37] {
                let mut other = Rig::new(12.0, &wet, InstructionSet::best(), block_frames);
                assert!(other.play(&turns, &input) == first, "{wet} in blocks of {block_frames}");
            }
            rig.play(&[(0, 20.0), (500, 12.0)], &input[..900]);
            rig.tuner.set_now(&mut rig.engine);
            rig.engine.rewind();
            assert!(rig.play(&turns, &input) == first, "{wet} after a rewind");
        }
    }
}

#[test]
fn a_move_does_not_depend_on_an_earlier_one_that_has_ended() {
    let input = [vec![0.0; frames(0.5)], noise(3, frames(0.4))].concat();
    for delay in DELAYS {
        let wet = format!("(dry + wet * 0.9) -> {delay}");
        let last = (frames(0.6) + 3, 5.0);
        let after_another = Rig::best(7.0, &wet).play(&[(9, 12.0), last], &input);
        assert!(after_another == Rig::best(12.0, &wet).play(&[last], &input), "{delay}");
    }
}

#[test]
fn a_jump_does_not_click_even_in_the_middle_of_a_glide() {
    let input = low_tone(RATE, 1.5);
    let moves = [&[(frames(0.9), 251.0)][..], &[(frames(0.9), 30.0), (frames(0.92), 400.0)]];
    for delay in DELAYS.iter().filter(|delay| !delay.contains("time / 9")) {
        // Allpass interpolation is itself not that clean in so fast a glide.
        for turns in moves.iter().take(if delay.contains("allpass") { 1 } else { 2 }) {
            let output = Rig::best(20.0, &format!("dry -> {delay}")).play(turns, &input);
            let level = treble_dbfs(&output, RATE);
            println!("{level:.1} dBFS: {delay}");
            assert!(level < -70.0, "{level:.1} dBFS: {delay}");
        }
    }
}

#[test]
fn a_jump_to_a_shorter_time_adds_no_energy_to_a_loop() {
    for input in [vec![0.1; frames(0.3)], noise(4, frames(0.3))] {
        let padded = [input.clone(), vec![0.0; frames(1.0)]].concat();
        let output =
            Rig::best(300.0, "(dry + wet) -> delay(time)").play(&[(frames(0.5), 5.0)], &padded);
        let trips = output[frames(0.5)..].chunks_exact(frames(0.005));
        assert!(trips.map(rms).all(|level| level < 1.2 * rms(&input)));
        assert!(rms(&output[frames(1.0)..]) <= 1.0001 * rms(&input));
    }
}

#[test]
fn a_gliding_delay_reads_a_tone_at_its_smoothed_time_on_every_instruction_set() {
    // The spline is late by two blocks of 32 frames, and is exact along a line.
    const LAG: usize = 64;
    let text = mono("param time = 80ms\nwet = dry -> delay(time)");
    for set in InstructionSet::available() {
        for (hertz, limit_db) in [(220.0, -100.0), (9000.0, -85.0), (18_000.0, -50.0)] {
            for end_s in [0.081, 0.2, 0.001] {
                let times = [(0.1, 0.08), (0.2 + f64::max(end_s - 0.08, 0.0), end_s)];
                let input = tone(hertz / RATE, 0.5, frames(0.2));
                let output =
                    automated_on(set, &text, &[&written("time", &times, "s")], &input, 128);
                let exact = |frame: usize| {
                    let seconds = frame as f64 / RATE - line(&times, frame - LAG);
                    0.5 * (std::f64::consts::TAU * hertz * seconds).sin()
                };
                let exact: Vec<f64> = (frames(0.11)..frames(0.19)).map(exact).collect();
                let own = &output[0][frames(0.11)..frames(0.19)];
                assert_close(own, &exact, limit_db, &format!("{hertz} Hz to {end_s} s on {set}"));
            }
        }
    }
}
