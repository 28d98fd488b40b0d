//! Interprets bytecode on tiles of as many frames as the CPU's registers hold.

use fearless_simd::prelude::*;
use fearless_simd::{Simd, dispatch, f32x16, u32x16};

use super::delay::RUNAWAY_LEVEL;
use super::instruction::Instruction;
use super::machine::Machine;
use crate::contract::{Chunk, LANES, TILE, lanes_of, span, store};

/// From `TILE − frames` on, this keeps the magnitudes of `frames` samples and drops the rest.
static MAGNITUDES: [[u32; TILE]; 2] = [[u32::MAX >> 1; TILE], [0; TILE]];

#[inline(never)]
pub(super) fn run(code: &[Instruction], machine: &mut Machine, chunk: Chunk) {
    dispatch!(machine.level, simd => run_chunk(simd, code, machine, chunk));
}

#[inline(always)]
fn run_chunk<S: Simd>(simd: S, code: &[Instruction], machine: &mut Machine, mut rest: Chunk) {
    // Eight of the CPU's own vectors.
    let longest = 8 * lanes_of::<S>();
    while rest.frames > 0 {
        let tile = Chunk { frames: rest.frames.min(longest.min(TILE)), ..rest };
        match tile.frames.div_ceil(LANES) {
            1 => run_tile::<S, 1>(simd, code, machine, tile),
            2 => run_tile::<S, 2>(simd, code, machine, tile),
            3 | 4 => run_tile::<S, 4>(simd, code, machine, tile),
            _ => run_tile::<S, 8>(simd, code, machine, tile),
        }
        rest = rest.after(tile.frames);
    }
}

#[inline(always)]
fn run_tile<S: Simd, const N: usize>(
    simd: S,
    code: &[Instruction],
    machine: &mut Machine,
    tile: Chunk,
) {
    let (arena, rings) = (&mut machine.arena[tile.offset..], &mut machine.delays.rings[..]);

    let mut register = [f32x16::splat(simd, 0.0); N];
    // A closure would not be compiled for the instruction set.
    macro_rules! update {
        ($samples:expr, |$own:pat_param, $other:ident| $result:expr) => {{
            let samples = &$samples[..N * LANES];
            for index in 0..N {
                let ($own, $other) =
                    (register[index], f32x16::from_slice(simd, &samples[index * LANES..][..LANES]));
                register[index] = $result;
            }
        }};
    }
    for instruction in code {
        match *instruction {
            Instruction::Fill(level) => register = [f32x16::splat(simd, level); N],
            Instruction::Load(buffer, gain) => update!(arena[span::<N>(buffer)], |_, x| x * gain),
            Instruction::Add(buffer, gain) => {
                update!(arena[span::<N>(buffer)], |sum, x| sum + x * gain)
            }
            Instruction::AddFused(buffer, gain) => {
                update!(arena[span::<N>(buffer)], |sum, x| x.mul_add(gain, sum))
            }
            Instruction::LoadLine { line, age, gain } => {
                let delayed = rings[line.index()].window::<TILE>(tile.position, age as isize);
                update!(delayed, |_, x| x * gain);
            }
            Instruction::AddLine { line, age, gain } => {
                let delayed = rings[line.index()].window::<TILE>(tile.position, age as isize);
                update!(delayed, |sum, x| sum + x * gain);
            }
            Instruction::Scale(gain) => {
                for vector in &mut register {
                    *vector *= gain;
                }
            }
            Instruction::Multiply(buffer) => update!(arena[span::<N>(buffer)], |own, x| own * x),
            Instruction::Divide(buffer) => update!(arena[span::<N>(buffer)], |own, x| own / x),
            Instruction::Store(buffer) => store(&register, arena, buffer),
            Instruction::Write(line) => rings[line.index()].write(&register, tile.frames),
            Instruction::WriteInLoop { line, part } => {
                rings[line.index()].write(&register, tile.frames);
                if has_run_away(simd, &register, tile.frames) {
                    machine.runaway = machine.runaway.or(Some(part as usize));
                }
            }
            Instruction::Shape(_)
            | Instruction::Combine(..)
            | Instruction::Filter { .. }
            | Instruction::Block { .. } => {
                unreachable!("these are block tasks, except in a loop that runs sample by sample")
            }
        }
    }
}

#[inline(always)]
fn has_run_away<S: Simd, const N: usize>(simd: S, tile: &[f32x16<S>; N], frames: usize) -> bool {
    // The energy is a fast test for the usual case.
    let mut energy = tile[0] * tile[0];
    for vector in &tile[1..] {
        energy = vector.mul_add(*vector, energy);
    }
    if energy.simd_lt(RUNAWAY_LEVEL * RUNAWAY_LEVEL).all_true() {
        return false;
    }
    std::hint::cold_path();
    // As integers, magnitudes keep their order and NaN is larger than all of them.
    let (magnitudes, mut peak) =
        (&MAGNITUDES.as_flattened()[TILE - frames..], u32x16::splat(simd, 0));
    for (vector, kept) in tile.iter().zip(magnitudes.as_chunks().0) {
        peak = peak.max(vector.to_bits() & u32x16::load_array_ref(simd, kept));
    }
    peak.simd_gt(RUNAWAY_LEVEL.to_bits()).any_true()
}
