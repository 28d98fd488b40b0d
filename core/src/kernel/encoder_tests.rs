//! Random programs of every action, as this CPU's code and as plain Rust.

use fearless_simd::{Level, dispatch};

use super::across::Phase;
use super::code::{Linker, Memory};
use super::graph::Graph;
use super::program::{Action, Breadth, Place, Program, WIDTH, Writer, Zip};
use super::verify::{BufferBounds, MemoryMap};
use crate::circuit::{Operation, TermId};
use crate::contract::{InstructionSet, fused};

type Lanes = [f32; WIDTH];

const STEPS: usize = 3;
/// More than an offset in an instruction can number.
const POINTERS: u32 = 5000;
/// Each origin is in the middle of an array that is twice as long.
const REACH: usize = 20_000;
const STORED_SAMPLES: usize = 4096;
const ODD: [f32; 6] = [0.0, -0.0, 1.0, -2.5, f32::INFINITY, f32::NAN];

struct Dice(u64);

impl Dice {
    fn below(&mut self, limit: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (self.0 >> 33) as usize % limit
    }

    fn one_of<T: Copy>(&mut self, all: &[T]) -> T {
        all[self.below(all.len())]
    }

    fn sample(&mut self) -> f32 {
        if self.below(8) == 0 { self.one_of(&ODD) } else { self.below(4000) as f32 / 701.0 - 2.0 }
    }

    /// Pointer 0 is for stores.
    fn place(&mut self) -> Place {
        let reach = self.one_of(&[12, 80, 1100, REACH - 100]);
        let offset = self.below(2 * reach) as isize - reach as isize;
        let pointers = self.one_of(&[3, 30, POINTERS as usize - 1]);
        let pointer = 1 + self.below(pointers) as u32;
        let fixed = Place::Fixed(pointer, offset.unsigned_abs());
        self.one_of(&[Place::Row(offset), Place::Stream(pointer, offset), fixed])
    }
}

fn random_program(dice: &mut Dice, breadth: Breadth) -> (Program, Vec<f32>) {
    use Operation::*;
    let mut writer = Writer::new(&Graph::default(), breadth);
    let carried: Vec<_> = (0..dice.below(6))
        .map(|index| writer.carry(Place::Fixed(0, index * WIDTH), dice.below(4) == 0))
        .collect();
    let mut values: Vec<TermId> = carried.iter().map(|carried| carried.1).collect();
    values.push(writer.add(Action::Load(dice.place()), &[]));
    let (is_wide, has_calls) = (breadth == Breadth::Vector, dice.below(3) == 0);
    let mut stored = STEPS * WIDTH + 6 * WIDTH;
    for _ in 0..dice.one_of(&[10, 40, 120]) {
        let operands = [(); 3].map(|()| dice.one_of(&values));
        let [a, b, _] = operands;
        values.push(match dice.below(12) {
            0 | 1 => writer.add(Action::Load(dice.place()), &[]),
            2 => writer.add(Action::Splat(dice.place()), &[]),
            3 if is_wide => writer.permute(a, [(); WIDTH].map(|()| dice.below(WIDTH) as u8)),
            4 if is_wide => writer.add(Action::Blend(dice.below(256) as u8), &[a, b]),
            5 if is_wide => {
                let zip = dice.one_of(&[Zip::Low, Zip::High, Zip::LowBlocks, Zip::HighBlocks]);
                writer.add(Action::Zip(zip), &[a, b])
            }
            6 if has_calls => writer.add(Action::Call(dice.below(100_000)), &[a, b]),
            7 => {
                let compared = [(); 2].map(|()| dice.one_of(&values));
                let mask = writer.apply(dice.one_of(&[IsBelow, IsAtMost]), &compared);
                writer.apply(Select, &[a, b, mask])
            }
            8 => {
                // The bits of a NaN are the CPU's to choose.
                let numbers = [a, b].map(|value| {
                    let bound = writer.constant([100f32.to_bits(); WIDTH]);
                    writer.apply(Less, &[value, bound])
                });
                writer.apply(dice.one_of(&[And, LargerBits]), &numbers)
            }
            9 => writer.apply(MultiplyAdd, &operands),
            _ => {
                let all = [Add, Subtract, Multiply, Divide, Less, Greater, Root, Floor, Ceiling];
                let operation = dice.one_of(&all);
                writer.apply(operation, &operands[..operation.operands()])
            }
        });
        let place = Place::Stream(0, stored as isize);
        let store = dice.one_of(&[Action::Store(place), Action::StoreLane(place, stored % 8)]);
        if dice.below(2) == 0 {
            writer.add(store, &[values[values.len() - 1]]);
            writer.add(Action::Prefetch(dice.place()), &[]);
            stored += STEPS * WIDTH + 1;
        }
    }
    for (number, _) in carried {
        writer.carry_on(number, dice.one_of(&values));
    }
    (writer.finish(WIDTH, 3), writer.own)
}

fn errand(number: usize, step: usize, [a, b]: [f32; 2]) -> f32 {
    a - 2.0 * b + (number + step) as f32
}

fn apply(operation: Operation, a: f32, b: f32, c: f32) -> f32 {
    let mask = |is_set: bool| f32::from_bits(if is_set { u32::MAX } else { 0 });
    let either = |is_a: bool| if is_a { a } else { b };
    match operation {
        Operation::Add => a + b,
        Operation::Subtract => a - b,
        Operation::Multiply => a * b,
        Operation::Divide => a / b,
        // The C library of mingw rounds `mul_add` twice.
        Operation::MultiplyAdd => dispatch!(Level::new(), simd => fused(simd, a, b, c)),
        Operation::Less => either(a < b),
        Operation::Greater => either(a > b),
        Operation::Root => a.sqrt(),
        Operation::Floor => a.floor(),
        Operation::Ceiling => a.ceil(),
        Operation::IsBelow => mask(a < b),
        Operation::IsAtMost => mask(a <= b),
        Operation::And => f32::from_bits(a.to_bits() & b.to_bits()),
        Operation::LargerBits => either(a.to_bits() > b.to_bits()),
        Operation::Select => either(c.to_bits() == 0),
    }
}

/// Where in the samples a pointer points.
fn target(pointer: u32) -> usize {
    if pointer == 0 { 0 } else { STORED_SAMPLES + REACH + pointer as usize % 61 }
}

fn interpret(program: &Program, own: &[f32], samples: &mut [f32]) {
    let (width, own_start) = (program.breadth.samples(), samples.len() - own.len());
    samples[own_start..].copy_from_slice(own);
    let index = |place: Place, step: usize| {
        let origin = match place {
            Place::Own(_) => own_start,
            Place::Row(_) => target(1) + step * program.row_samples,
            Place::Stream(pointer, _) => target(pointer) + step * program.step_frames,
            Place::Fixed(pointer, _) => target(pointer),
        };
        origin.strict_add_signed(place.offset())
    };
    let load = |samples: &[f32], start: usize, is_splat: bool| -> Lanes {
        std::array::from_fn(|lane| samples[start + if is_splat { 0 } else { lane % width }])
    };
    let homes = program.carried.iter();
    let mut carried: Vec<Lanes> =
        homes.clone().map(|own| load(samples, index(own.home, 0), own.is_splat)).collect();
    for step in 0..STEPS {
        let mut values: Vec<Lanes> = Vec::new();
        for instruction in &program.instructions {
            let operand = |n: usize| instruction.operands().get(n).map(|id| values[id.index()]);
            let [a, b, c] = [0, 1, 2].map(|n| operand(n).unwrap_or_default());
            let lanes = |lane: &dyn Fn(usize) -> f32| std::array::from_fn(lane);
            match instruction.action {
                Action::Store(place) => {
                    samples[index(place, step)..][..width].copy_from_slice(&a[..width]);
                }
                Action::StoreLane(place, lane) => samples[index(place, step)] = a[lane],
                _ => {}
            }
            values.push(match instruction.action {
                Action::Load(place) => load(samples, index(place, step), false),
                Action::Splat(place) => load(samples, index(place, step), true),
                Action::Carried(number) => carried[number],
                Action::Apply(operation) => lanes(&|i| apply(operation, a[i], b[i], c[i])),
                Action::Permute(sources, _) => sources.map(|lane| a[usize::from(lane)]),
                Action::Blend(mask) => lanes(&|i| [a, b][usize::from(mask >> i & 1)][i]),
                Action::Zip(Zip::Low) => lanes(&|i| [a, b][i % 2][i / 4 * 4 + i % 4 / 2]),
                Action::Zip(Zip::High) => lanes(&|i| [a, b][i % 2][i / 4 * 4 + i % 4 / 2 + 2]),
                Action::Zip(Zip::LowBlocks) => lanes(&|i| [a, b][i / 4][i % 4]),
                Action::Zip(Zip::HighBlocks) => lanes(&|i| [a, b][i / 4][i % 4 + 4]),
                Action::Call(number) => [errand(number, step * WIDTH, [a[0], b[0]]); WIDTH],
                _ => a,
            });
        }
        carried = homes.clone().map(|own| values[own.next.index()]).collect();
    }
    for (own, lanes) in homes.zip(carried) {
        let count = if own.is_splat { 1 } else { width };
        samples[index(own.home, 0)..][..count].copy_from_slice(&lanes[..count]);
    }
}

#[allow(unsafe_code)]
fn run(program: Program, mut own: Vec<f32>, samples: &mut [f32]) {
    let mut linker = Linker::default();
    let around = BufferBounds::fixed(-(REACH as isize)..REACH as isize);
    let mut streams = vec![around; POINTERS as usize];
    streams[0] = BufferBounds::fixed(0..STORED_SAMPLES as isize);
    let map = MemoryMap { rows: around, streams, stages: 0, max_frames: STEPS * WIDTH };
    let entry = linker.add(program, Phase::Steady, &map).unwrap();
    let code = linker.finish().unwrap();
    own.resize(entry.own_samples, 0.0);
    let start = samples.as_mut_ptr().expose_provenance();
    let pointers: Vec<usize> = (0..POINTERS).map(|pointer| start + 4 * target(pointer)).collect();
    let memory = Memory {
        own: own.as_mut_ptr().expose_provenance(),
        pointers: pointers.as_ptr().expose_provenance(),
        row: pointers[1],
    };
    code.approach();
    // SAFETY: the pointers lead to the memory that `map` describes.
    unsafe { entry.run(code.address(), memory, 0..STEPS * WIDTH, &mut errand) };
}

#[test]
fn random_programs_compute_what_their_actions_say() {
    if !InstructionSet::best().has_kernels {
        return eprintln!("skipped: this CPU gets no machine code");
    }
    let mut dice = Dice(1);
    let samples: Vec<f32> = (0..STORED_SAMPLES + 3 * REACH).map(|_| dice.sample()).collect();
    for case in 0..3000 {
        let breadth = if case % 3 == 0 { Breadth::Scalar } else { Breadth::Vector };
        let (program, own) = random_program(&mut dice, breadth);
        let [mut expected, mut actual] = [samples.clone(), samples.clone()];
        interpret(&program, &own, &mut expected);
        run(program, own, &mut actual);
        for (index, (a, b)) in expected.iter().zip(actual).take(STORED_SAMPLES).enumerate() {
            let is_same = a.to_bits() == b.to_bits() || a.is_nan() && b.is_nan();
            assert!(is_same, "case {case}: sample {index} is {b}, and not {a}");
        }
    }
}
