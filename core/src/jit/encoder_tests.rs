//! Tests this CPU's encoder against a model in plain Rust, on random programs of every opcode.

use fearless_simd::{Level, dispatch};

use super::dataflow::Dataflow;
use super::linker::{Linker, Memory};
use super::program::{Address, Opcode, Program, SimdMode, WIDTH, Zip};
use super::program_builder::ProgramBuilder;
use super::ring_window::{RingPointers, RingWindow};
use super::slp::PipelinePhase;
use super::verify::{BufferBounds, MemoryMap};
use crate::circuit::{FloatOp, ValueId};
use crate::contract::{InstructionSet, TILE, fused};

type TestVector = [f32; WIDTH];

const STEPS: usize = 3;
/// More than an offset in an instruction can number.
const POINTERS: u32 = 5000;
/// Each origin is in the middle of an array that is twice as long.
const REACH: usize = 20_000;
const STORED_SAMPLES: usize = 4096;
const ODD: [f32; 6] = [0.0, -0.0, 1.0, -2.5, f32::INFINITY, f32::NAN];

/// A ring that starts shortly before its cursor, so that most old samples wrap.
const RING: RingPointers = RingPointers { cursor: 60, start: POINTERS, bytes: POINTERS + 1 };
const RING_SAMPLES: usize = 1000;
const CURSOR: usize = TILE + 2;

struct TestRng(u64);

impl TestRng {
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
    fn address(&mut self) -> Address {
        let reach = self.one_of(&[12, 80, 1100, REACH - 100]);
        let offset = self.below(2 * reach) as isize - reach as isize;
        let pointers = self.one_of(&[3, 30, POINTERS as usize - 1]);
        let pointer = 1 + self.below(pointers) as u32;
        let fixed = Address::Fixed(pointer, offset.unsigned_abs());
        self.one_of(&[Address::Row(offset), Address::Stream(pointer, offset), fixed])
    }
}

fn random_program(rng: &mut TestRng, mode: SimdMode) -> (Program, Vec<f32>) {
    use FloatOp::*;
    let mut builder = ProgramBuilder::new(&Dataflow::default(), mode);
    let carried: Vec<_> = (0..rng.below(6))
        .map(|index| builder.carry(Address::Fixed(0, index * WIDTH), rng.below(4) == 0))
        .collect();
    let mut values: Vec<ValueId> = carried.iter().map(|carried| carried.1).collect();
    values.push(builder.add(Opcode::Load(rng.address()), &[]));
    let (is_wide, has_calls) = (mode == SimdMode::Vector, rng.below(3) == 0);
    let mut stored = STEPS * WIDTH + 6 * WIDTH;
    for _ in 0..rng.one_of(&[10, 40, 120]) {
        let operands = [(); 3].map(|()| rng.one_of(&values));
        let [a, b, _] = operands;
        values.push(match rng.below(13) {
            0 | 1 => builder.add(Opcode::Load(rng.address()), &[]),
            2 => builder.add(Opcode::Splat(rng.address()), &[]),
            3 if is_wide => builder.permute(a, [(); WIDTH].map(|()| rng.below(WIDTH) as u8)),
            4 if is_wide => builder.add(Opcode::Blend(rng.below(256) as u8), &[a, b]),
            5 if is_wide => {
                let zip = rng.one_of(&[Zip::Low, Zip::High, Zip::LowBlocks, Zip::HighBlocks]);
                builder.add(Opcode::Zip(zip), &[a, b])
            }
            6 if has_calls => builder.add(Opcode::Call(rng.below(100_000)), &[a, b]),
            7 => {
                let compared = [(); 2].map(|()| rng.one_of(&values));
                let mask = builder.apply(rng.one_of(&[LessThan, LessOrEqual]), &compared);
                builder.apply(Select, &[a, b, mask])
            }
            8 => {
                // The bits of a NaN are the CPU's to choose.
                let numbers = [a, b].map(|value| {
                    let bound = builder.constant([100f32.to_bits(); WIDTH]);
                    builder.apply(Min, &[value, bound])
                });
                builder.apply(rng.one_of(&[And, MaxUnsigned]), &numbers)
            }
            9 => builder.apply(MultiplyAdd, &operands),
            10 => random_gathers(rng, &mut builder, a),
            _ => {
                let all = [Add, Subtract, Multiply, Divide, Min, Max, Sqrt, Floor, Ceil];
                let operation = rng.one_of(&all);
                builder.apply(operation, &operands[..operation.operands()])
            }
        });
        let address = Address::Stream(0, stored as isize);
        let store = rng.one_of(&[Opcode::Store(address), Opcode::StoreLane(address, stored % 8)]);
        if rng.below(2) == 0 {
            builder.add(store, &[values[values.len() - 1]]);
            builder.add(Opcode::Prefetch(rng.address()), &[]);
            stored += STEPS * WIDTH + 1;
        }
    }
    for (number, _) in carried {
        builder.carry_next(number, rng.one_of(&values));
    }
    (builder.finish(WIDTH, 3), builder.scratch)
}

/// The sum of some samples of a window, at ages on both sides of those that it allows.
fn random_gathers(rng: &mut TestRng, builder: &mut ProgramBuilder, value: ValueId) -> ValueId {
    let max_age = rng.one_of(&[3, TILE, TILE + 1, RING_SAMPLES]);
    let lane = rng.below(builder.mode().samples()) as u8;
    let window = RingWindow { ring: RING, max_age: max_age as u32, lane };
    // Each CPU makes another integer of a NaN.
    let [scale, bound] = [max_age as f32, 1e30].map(|x| builder.constant([x.to_bits(); WIDTH]));
    let ages = builder.apply(FloatOp::Multiply, &[value, scale]);
    let ages = builder.apply(FloatOp::Min, &[ages, bound]);
    (0..=rng.below(RingWindow::MAX_SAMPLES) as u8).fold(value, |sum, sample| {
        let sample = builder.add(Opcode::Gather(window, sample), &[ages]);
        builder.apply(FloatOp::Add, &[sum, sample])
    })
}

fn callback(number: usize, step: usize, [a, b]: [f32; 2]) -> f32 {
    a - 2.0 * b + (number + step) as f32
}

fn apply(operation: FloatOp, a: f32, b: f32, c: f32) -> f32 {
    let mask = |is_set: bool| f32::from_bits(if is_set { u32::MAX } else { 0 });
    let either = |is_a: bool| if is_a { a } else { b };
    match operation {
        FloatOp::Add => a + b,
        FloatOp::Subtract => a - b,
        FloatOp::Multiply => a * b,
        FloatOp::Divide => a / b,
        // The C library of mingw rounds `mul_add` twice.
        FloatOp::MultiplyAdd => dispatch!(Level::new(), simd => fused(simd, a, b, c)),
        FloatOp::Min => either(a < b),
        FloatOp::Max => either(a > b),
        FloatOp::Sqrt => a.sqrt(),
        FloatOp::Floor => a.floor(),
        FloatOp::Ceil => a.ceil(),
        FloatOp::LessThan => mask(a < b),
        FloatOp::LessOrEqual => mask(a <= b),
        FloatOp::And => f32::from_bits(a.to_bits() & b.to_bits()),
        FloatOp::MaxUnsigned => either(a.to_bits() > b.to_bits()),
        FloatOp::Select => either(c.to_bits() == 0),
    }
}

/// Where in the samples a pointer points.
fn target(pointer: u32) -> usize {
    if pointer == 0 { 0 } else { STORED_SAMPLES + REACH + pointer as usize % 61 }
}

fn interpret(program: &Program, own: &[f32], samples: &mut [f32]) {
    let (width, own_start) = (program.mode.samples(), samples.len() - own.len());
    samples[own_start..].copy_from_slice(own);
    let index = |address: Address, step: usize| {
        let origin = match address {
            Address::Scratch(_) => own_start,
            Address::Row(_) => target(1) + step * program.row_samples,
            Address::Stream(pointer, _) => target(pointer) + step * program.step_frames,
            Address::Fixed(pointer, _) => target(pointer),
        };
        origin.strict_add_signed(address.offset())
    };
    let load = |samples: &[f32], start: usize, is_splat: bool| -> TestVector {
        std::array::from_fn(|lane| samples[start + if is_splat { 0 } else { lane % width }])
    };
    let homes = program.carried.iter();
    let mut carried: Vec<TestVector> =
        homes.clone().map(|own| load(samples, index(own.home, 0), own.is_splat)).collect();
    for step in 0..STEPS {
        let mut values: Vec<TestVector> = Vec::new();
        for instruction in &program.instructions {
            let operand = |n: usize| instruction.operands().get(n).map(|id| values[id.index()]);
            let [a, b, c] = [0, 1, 2].map(|n| operand(n).unwrap_or_default());
            let lanes = |lane: &dyn Fn(usize) -> f32| std::array::from_fn(lane);
            match instruction.opcode {
                Opcode::Store(address) => {
                    samples[index(address, step)..][..width].copy_from_slice(&a[..width]);
                }
                Opcode::StoreLane(address, lane) => samples[index(address, step)] = a[lane],
                _ => {}
            }
            values.push(match instruction.opcode {
                Opcode::Load(address) => load(samples, index(address, step), false),
                Opcode::Splat(address) => load(samples, index(address, step), true),
                Opcode::Gather(RingWindow { max_age, lane, .. }, sample) => {
                    let age = (a[usize::from(lane)] as i32 as u32).min(max_age) as usize;
                    let now = CURSOR + step * program.step_frames;
                    let oldest = (now + RING_SAMPLES - age) % RING_SAMPLES;
                    load(samples, target(RING.cursor) - CURSOR + oldest + usize::from(sample), true)
                }
                Opcode::Carried(number) => carried[number],
                Opcode::Apply(operation) => lanes(&|i| apply(operation, a[i], b[i], c[i])),
                Opcode::Permute(sources, _) => sources.map(|lane| a[usize::from(lane)]),
                Opcode::Blend(mask) => lanes(&|i| [a, b][usize::from(mask >> i & 1)][i]),
                Opcode::Zip(Zip::Low) => lanes(&|i| [a, b][i % 2][i / 4 * 4 + i % 4 / 2]),
                Opcode::Zip(Zip::High) => lanes(&|i| [a, b][i % 2][i / 4 * 4 + i % 4 / 2 + 2]),
                Opcode::Zip(Zip::LowBlocks) => lanes(&|i| [a, b][i / 4][i % 4]),
                Opcode::Zip(Zip::HighBlocks) => lanes(&|i| [a, b][i / 4][i % 4 + 4]),
                Opcode::Call(number) => [callback(number, step * WIDTH, [a[0], b[0]]); WIDTH],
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
    let rings = [(RING, RING_SAMPLES)].into_iter().collect();
    let map = MemoryMap { rows: around, streams, rings, stages: 0, max_frames: STEPS * WIDTH };
    let entry = linker.add(program, PipelinePhase::Steady, &map).unwrap();
    let code = linker.finish().unwrap();
    own.resize(entry.scratch_samples, 0.0);
    let start = samples.as_mut_ptr().expose_provenance();
    let mut pointers: Vec<usize> =
        (0..POINTERS).map(|pointer| start + 4 * target(pointer)).collect();
    pointers.extend([pointers[RING.cursor as usize] - 4 * CURSOR, 4 * RING_SAMPLES]);
    let memory = Memory {
        scratch: own.as_mut_ptr().expose_provenance(),
        pointers: pointers.as_ptr().expose_provenance(),
        row: pointers[1],
    };
    code.prepare_thread();
    // SAFETY: the pointers lead to the memory that `map` describes.
    unsafe { entry.run(code.address(), memory, 0..STEPS * WIDTH, &mut callback) };
}

#[test]
fn random_programs_compute_what_their_opcodes_say() {
    if !InstructionSet::best().has_jit {
        return eprintln!("skipped: this CPU gets no machine code");
    }
    let mut rng = TestRng(1);
    let samples: Vec<f32> = (0..STORED_SAMPLES + 3 * REACH).map(|_| rng.sample()).collect();
    for case in 0..3000 {
        let mode = if case % 3 == 0 { SimdMode::Scalar } else { SimdMode::Vector };
        let (program, own) = random_program(&mut rng, mode);
        let [mut expected, mut actual] = [samples.clone(), samples.clone()];
        interpret(&program, &own, &mut expected);
        run(program, own, &mut actual);
        for (index, (a, b)) in expected.iter().zip(actual).take(STORED_SAMPLES).enumerate() {
            let is_same = a.to_bits() == b.to_bits() || a.is_nan() && b.is_nan();
            assert!(is_same, "case {case}: sample {index} is {b}, and not {a}");
        }
    }
}
