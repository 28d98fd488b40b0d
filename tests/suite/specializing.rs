//! Engines that give way to specialised ones while their stand-ins are still.

use velour_acoustics::random::Random;
use velour_core::circuit::Circuit;
use velour_core::contract::InstructionSet;
use velour_core::engine::{Engine, ParamEvent};
use velour_core::motion::{Motion, TimeVaryingScope, Timing};
use velour_core::reload::{Reloadable, Specialized, is_exact};

use crate::support::*;

/// The values that `p` goes through, and the frames from one move to the next.
const VALUES: [f64; 5] = [0.3, 0.7, 0.45, 0.9, 0.2];
const GAP: usize = 9000;

/// Every stand-in in these is exact.
const EXACT: [&str; 18] = [
    "wet = dry * p + (dry -> delay(7smp)) * (1 - p) + p",
    "wet = dry -> delay([3, 9] * 1smp) -> mix([[p, 0.1], [0, 1 - p]]) -> sum()",
    "wet = dry -> delay([3, 9, 14] * 1smp) -> mix([[p, 0.1, 0.3], [0, 1 - p, 0.7], [0.2, -p, p]]) -> sum()",
    "wet = dry -> onepole(p) -> lowpass(p * 5kHz, q: 4) -> highpass(p * 50Hz)",
    "wet = dry -> peak((1..22) * p * 500Hz, 6dB) -> lowpass(3kHz) -> sum()",
    "wet = [dry -> lowpass(p * 1kHz), dry -> highpass([1, 2, 3] * p * 1kHz), dry -> onepole(p)] -> sum()",
    // Some of these rest while their neighbours move.
    "wet = [dry -> lowpass(max(p, 0.5) * 1kHz), dry -> peak((1..11) * min(p, 0.4) * 1kHz, 3dB), dry -> lowpass(p * 2kHz)] -> sum()",
    "wet = dry -> lowpass(min(p, 0.4) * 3kHz) -> peak(p * 1kHz, 6dB) -> highpass(min(p, 0.4) * 99Hz)",
    "wet = dry -> resonators((1..70) * p * 200Hz, p * 1s, 0.01)",
    "wet = dry -> resonators((1..9) * 200Hz, 1s, 0.01 * p)",
    "wet = dry -> lowpass(p * 2kHz, mod: sine(3Hz), depth: 1)",
    "wet = dry -> sos([[0.02, 0.04, 0.02 * p, 1, -1.48, 0.56], [1, 2, 1, 1, -1.7, 0.79 + p / 9]])",
    "wet = dry -> sos([[1e-6, 0, 0, 1, -1.9999, 0.9999 + p / 1e5]])",
    "wet = (dry + wet / 2) -> delay(1smp) -> follow(p * 1ms, p * 9ms, 5smp) -> hold(dry)",
    "wet = (dry + wet * p) -> delay(9.3smp, interp: \"allpass\") -> delay(9smp, mod: dry, depth: 3smp, interp: \"allpass\")",
    "wet = (dry + wet * p) -> delay(41smp) -> highshelf(3kHz, -6dB * p) -> allpass(23smp, p / 2)",
    "wet = (dry + wet * p) -> delay(3smp) -> onepole(p) -> tanh()",
    "wet = dry -> decimate(3) -> lowpass(p * 3kHz) -> comb(50smp, p) -> interpolate(3)",
];

/// A patch with a stand-in wherever `p` reaches.
struct Gestures {
    general: Circuit,
    /// For each value, the circuit that rests there.
    resting: Vec<Circuit>,
    /// Those that lead to each value but the first, [`GAP`] apart.
    events: Vec<ParamEvent>,
}

impl Gestures {
    fn new(statements: &str) -> Self {
        let programs =
            VALUES.map(|p| compile(&mono(&format!("let p = {p}\n{statements}"))).program);
        let mut motion =
            Motion::new(programs[0].clone(), TimeVaryingScope::None, InstructionSet::best());
        let event = |(index, program): (usize, &velour_core::Program)| {
            let start = (index * GAP) as u64;
            let timing = match index % 2 {
                0 => Timing::Ease { pause_frames: 0 },
                _ => Timing::Line { start, end: start + 333 },
            };
            motion.set_program(program.clone(), TimeVaryingScope::None, timing);
            motion.reconcile(start, true).1.expect(statements)
        };
        let events = programs.iter().enumerate().skip(1).map(event).collect();
        let resting = programs.iter().map(|program| program.circuit().clone()).collect();
        Self { general: motion.sent().circuit().clone(), resting, events }
    }

    /// The general circuit with the resting parts of a value wherever they are exact and `is_chosen`.
    fn special(&self, value: usize, mut is_chosen: impl FnMut() -> bool) -> Circuit {
        let (mut special, resting) = (self.general.clone(), &self.resting[value]);
        let exact = is_exact(&self.general, resting);
        for part in (0..exact.len()).filter(|&part| exact[part] && is_chosen()) {
            special.parts[part] = resting.parts[part].clone();
        }
        special
    }

    fn are_exact(&self) -> bool {
        self.resting.iter().all(|resting| !is_exact(&self.general, resting).contains(&false))
    }

    /// The bits of a run in random blocks. Between those it specialises and generalises, if it `switches`.
    fn render(&self, set: InstructionSet, seed: i64, switches: bool) -> Vec<u32> {
        let mut random = Random::new(seed, 0);
        let mut below = |limit: usize| (random.uniform() * limit as f64) as usize;
        let mut engine = Reloadable::new(Engine::new(&self.general, set));
        let input = on_every_channel(&noise(1, VALUES.len() * GAP), 1);
        let (mut output, mut frame, mut count) = (vec![0.0; input.len()], 0, 0);
        while frame < input.len() {
            let (value, is_move) = (frame / GAP, frame > 0 && frame % GAP == 0);
            let end = (frame + 1 + below(300)).min((value + 1) * GAP);
            let is_switch = switches && below(2) == 0;
            let is_due = is_switch
                && !is_move
                && !engine.is_specialized()
                && engine.engine_mut().is_at_rest();
            let special = is_due.then(|| {
                Specialized::new(&self.general, &self.special(value, || below(4) > 0), set)
            });
            count += usize::from(is_due);
            let mut spent = None;
            let calls = allocator::calls_in(|| {
                match special {
                    Some(special) => engine.specialize(special),
                    None if is_switch || is_move => spent = engine.generalize(),
                    None => {}
                }
                if is_move {
                    engine.follow(&self.events[value - 1]);
                }
                engine.process(&input[frame..end], &mut output[frame..end]).unwrap();
            });
            assert_eq!(calls, 0);
            frame = end;
        }
        assert!(count > 4 || !switches);
        output.into_iter().map(f32::to_bits).collect()
    }

    #[track_caller]
    fn assert_timing_is_inaudible(&self, name: &str) {
        let sets = InstructionSet::available();
        for (seed, set) in (1..).zip(sets.iter().copied().chain([sets[0].interpreted()])) {
            let (steady, switched) = (self.render(set, 0, false), self.render(set, seed, true));
            let first = steady.iter().zip(&switched).position(|(one, other)| one != other);
            assert_eq!(first, None, "{set}: {name}");
        }
    }
}

#[test]
fn the_time_of_specialising_changes_no_bit() {
    for statements in EXACT {
        let gestures = Gestures::new(statements);
        assert!(gestures.are_exact(), "{statements}");
        gestures.assert_timing_is_inaudible(statements);
    }
}

#[test]
fn delays_keep_their_past_while_they_rest() {
    for statements in [
        "wet = dry -> delay(round(p * 200 - 60) * 1smp + 20smp)",
        "wet = (dry + wet * 0.7) -> delay((300 + round(p * 100)) * 1smp) -> lowpass(p * 9kHz)",
        "wet = dry -> delay(round(p * 60) * 1smp) -> comb(2smp, 0.5)",
    ] {
        let gestures = Gestures::new(statements);
        assert!(gestures.are_exact(), "{statements}");
        gestures.assert_timing_is_inaudible(statements);
    }
}

#[test]
fn stand_ins_that_would_change_a_bit_are_known() {
    for statements in [
        "wet = dry -> delay([3, 9, 14, 20] * 1smp) -> mix(hadamard(4) * p) -> sum()",
        "wet = [dry, dry -> comb(99smp, 0.9)] -> mix([[p, max(0.35 - p, 0)]])",
        "wet = dry -> delay([3, 9, 14] * 1smp) -> mix(householder(3) * p) -> sum()",
        "wet = (dry + wet * p) -> delay(1smp) -> gain(0.9) -> onepole(0.4) -> gain(0.8) -> allpass(2smp, 0.3)",
    ] {
        let gestures = Gestures::new(statements);
        assert!(!gestures.are_exact(), "{statements}");
        gestures.assert_timing_is_inaudible(statements);
    }
}

#[test]
fn a_rewound_engine_gives_the_bits_of_a_new_one() {
    let set = InstructionSet::best();
    let input = on_every_channel(&noise(2, 3001), 1);
    let run = |engine: &mut Reloadable| {
        let mut output = vec![0.0; input.len()];
        engine.process(&input, &mut output).unwrap();
        output
    };
    for statements in EXACT.iter().filter(|statements| !statements.contains("sine")) {
        let gestures = Gestures::new(statements);
        let expected = run(&mut Reloadable::new(Engine::new(&gestures.resting[2], set)));
        let mut engine = Reloadable::new(Engine::new(&gestures.general, set));
        run(&mut engine);
        gestures.events[..2].iter().for_each(|event| _ = engine.follow(event));
        engine.process(&input[..99], &mut [0.0; 99]).unwrap();
        assert_eq!(allocator::calls_in(|| engine.rewind()), 0);
        assert!(engine.engine_mut().is_at_rest(), "{statements}");
        assert!(run(&mut engine) == expected, "{statements}");

        engine.specialize(Specialized::new(&gestures.general, &gestures.resting[2], set));
        run(&mut engine);
        engine.rewind();
        assert!(run(&mut engine) == expected, "{statements}");
        engine.rewind();
        engine.generalize();
        assert!(run(&mut engine) == expected, "{statements}");
    }
}
