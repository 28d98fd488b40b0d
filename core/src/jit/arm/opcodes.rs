//! Encodes each opcode for both halves of its vectors, or for one in a scalar program.

use std::ops::Range;

use dynasmrt::DynasmApi;

use super::addresses::{ArmEncoder, CALLER, DONE, HEAD, SAMPLE_BYTES};
use crate::circuit::FloatOp;
use crate::jit::program::{Address, Opcode, SimdMode, Zip};
use crate::jit::register_allocator::{MachineInstruction, Operand, SCRATCH};

/// For an operand from memory, and for a result that cannot go to its register yet.
const LOADED: u8 = 2 * SCRATCH;
const PENDING: u8 = 2 * SCRATCH + 1;

impl ArmEncoder {
    pub(super) fn opcode(
        &mut self,
        MachineInstruction { opcode, result, operands }: MachineInstruction,
    ) {
        let (to, a, b) = (2 * result, 2 * operands[0].register(), operands[1]);
        match opcode {
            Opcode::Load(address) => {
                self.halves().for_each(|half| self.load(to + half, address, self.mode, half));
            }
            Opcode::Splat(address) => {
                self.load(to, address, SimdMode::Scalar, 0);
                self.splat(to);
            }
            Opcode::Gather(window, sample) => {
                if self.head.move_to(window, operands[0].register()) {
                    let age = self.in_first_lane(a, window.lane.into());
                    self.seek(age, window);
                }
                let bytes = u32::from(sample) * SAMPLE_BYTES as u32;
                put!(self.code, ldr S(to), [XSP(HEAD), bytes]);
                self.splat(to);
            }
            Opcode::Prefetch(address) => self.prefetch(address, Opcode::LINES_AHEAD),
            Opcode::Carried(_) => {}
            Opcode::Copy => self.halves().for_each(|half| self.copy(to + half, a + half)),
            Opcode::Apply(operation) => {
                self.halves().for_each(|half| self.apply(operation, to + half, operands, half));
            }
            Opcode::Permute(_, selectors) => self.permute(to, a, selectors),
            Opcode::Blend(mask) => {
                for half in self.halves() {
                    let b = self.half_of(b, half);
                    self.blend(to + half, [a + half, b], mask >> (4 * half) & 0xf);
                }
            }
            Opcode::Zip(zip) => self.zip(zip, to, a, b),
            Opcode::Call(callback) => self.call(callback, a, 2 * b.register()),
            Opcode::Store(address) => {
                self.halves().for_each(|half| self.store(a + half, address, self.mode, half));
            }
            Opcode::StoreLane(address, lane) => {
                let from = self.in_first_lane(a, lane);
                self.store(from, address, SimdMode::Scalar, 0);
            }
        }
    }

    /// Returns a register whose first lane has that lane of a pair.
    fn in_first_lane(&mut self, pair: u8, lane: usize) -> u8 {
        let (from, lane) = (pair + lane as u8 / 4, lane as u32 % 4);
        if lane == 0 {
            return from;
        }
        put!(self.code, dup S(PENDING), V(from).S[lane]);
        PENDING
    }

    fn apply(&mut self, operation: FloatOp, to: u8, operands: [Operand; 3], half: u8) {
        let [a, b, c] = operands.map(|operand| self.half_of(operand, half));
        let is_scalar = self.mode == SimdMode::Scalar;
        match operation {
            FloatOp::Add => put!(self.code, fadd V(to).S4, V(a).S4, V(b).S4),
            FloatOp::Subtract => put!(self.code, fsub V(to).S4, V(a).S4, V(b).S4),
            FloatOp::Multiply => put!(self.code, fmul V(to).S4, V(a).S4, V(b).S4),
            // Small cores divide a lane at a time.
            FloatOp::Divide if is_scalar => put!(self.code, fdiv S(to), S(a), S(b)),
            FloatOp::Divide => put!(self.code, fdiv V(to).S4, V(a).S4, V(b).S4),
            FloatOp::Sqrt if is_scalar => put!(self.code, fsqrt S(to), S(a)),
            FloatOp::Sqrt => put!(self.code, fsqrt V(to).S4, V(a).S4),
            FloatOp::MultiplyAdd if is_scalar => put!(self.code, fmadd S(to), S(a), S(b), S(c)),
            FloatOp::MultiplyAdd => {
                let sum = if to != c && [a, b].contains(&to) { PENDING } else { to };
                self.copy(sum, c);
                put!(self.code, fmla V(sum).S4, V(a).S4, V(b).S4);
                self.copy(to, sum);
            }
            // `fmin` and `fmax` differ from the interpreter for NaN and for zeros of two signs.
            FloatOp::Min | FloatOp::Max => {
                let [more, less] = if operation == FloatOp::Min { [b, a] } else { [a, b] };
                put!(self.code, fcmgt V(PENDING).S4, V(more).S4, V(less).S4);
                self.select(to, [b, a], PENDING);
            }
            FloatOp::Floor => put!(self.code, frintm V(to).S4, V(a).S4),
            FloatOp::Ceil => put!(self.code, frintp V(to).S4, V(a).S4),
            FloatOp::LessThan => put!(self.code, fcmgt V(to).S4, V(b).S4, V(a).S4),
            FloatOp::LessOrEqual => put!(self.code, fcmge V(to).S4, V(b).S4, V(a).S4),
            FloatOp::And => put!(self.code, and V(to).B16, V(a).B16, V(b).B16),
            FloatOp::MaxUnsigned => put!(self.code, umax V(to).S4, V(a).S4, V(b).S4),
            FloatOp::Select => self.select(to, [a, b], c),
        }
    }

    /// Each of the three instructions overwrites another operand.
    fn select(&mut self, to: u8, [clear, set]: [u8; 2], mask: u8) {
        if to == clear {
            put!(self.code, bit V(to).B16, V(set).B16, V(mask).B16);
        } else if to == set {
            put!(self.code, bif V(to).B16, V(clear).B16, V(mask).B16);
        } else {
            self.copy(to, mask);
            put!(self.code, bsl V(to).B16, V(set).B16, V(clear).B16);
        }
    }

    /// The lanes whose bits are set come from the second source.
    fn blend(&mut self, to: u8, sources: [u8; 2], mask: u8) {
        let source = |lane: u32| sources[usize::from(mask >> lane & 1)];
        let is_mixed_into_own = sources.contains(&to) && (1..0xf).contains(&mask);
        let kept = if is_mixed_into_own { to } else { sources[usize::from(mask.count_ones() > 2)] };
        self.copy(to, kept);
        for lane in (0..4).filter(|&lane| source(lane) != kept) {
            put!(self.code, ins V(to).S[lane], V(source(lane)).S[lane]);
        }
    }

    fn permute(&mut self, to: u8, from: u8, selectors: Address) {
        // The second half still needs both of the source.
        let first = if to == from { PENDING } else { to };
        for (half, to) in self.halves().zip([first, to + 1]) {
            self.load(LOADED, selectors, self.mode, half);
            put!(self.code, tbl V(to).B16, {V(from).B16 * 2}, V(LOADED).B16);
        }
        self.copy(to, first);
    }

    fn zip(&mut self, zip: Zip, to: u8, a: u8, b: Operand) {
        match zip {
            Zip::Low | Zip::High => {
                for half in 0..2 {
                    let (to, a, b) = (to + half, a + half, self.half_of(b, half));
                    match zip {
                        Zip::Low => put!(self.code, zip1 V(to).S4, V(a).S4, V(b).S4),
                        _ => put!(self.code, zip2 V(to).S4, V(a).S4, V(b).S4),
                    }
                }
            }
            // Each first writes the half that neither operand is read from.
            Zip::LowBlocks => {
                let b = self.half_of(b, 0);
                self.copy(to + 1, b);
                self.copy(to, a);
            }
            Zip::HighBlocks => {
                let b = self.half_of(b, 1);
                self.copy(to, a + 1);
                self.copy(to + 1, b);
            }
        }
    }

    fn call(&mut self, callback: usize, a: u8, b: u8) {
        // `v1` is an upper half, so it holds neither operand.
        self.copy(1, b);
        self.copy(0, a);
        self.set(1, callback);
        put!(self.code, mov x0, X(CALLER); mov x2, X(DONE); ldr x16, [XSP(CALLER)]; blr x16);
        self.forget_addresses();
        self.splat(0);
    }

    /// Gives all lanes of a pair the first.
    fn splat(&mut self, pair: u8) {
        if self.mode == SimdMode::Vector {
            put!(self.code, dup V(pair + 1).S4, V(pair).S[0]; dup V(pair).S4, V(pair).S[0]);
        }
    }

    fn copy(&mut self, to: u8, from: u8) {
        if to != from {
            put!(self.code, mov V(to).B16, V(from).B16);
        }
    }

    fn half_of(&mut self, operand: Operand, half: u8) -> u8 {
        match operand {
            Operand::Register(pair) => 2 * pair + half,
            Operand::Memory(address) => {
                self.load(LOADED, address, self.mode, half);
                LOADED
            }
        }
    }

    fn halves(&self) -> Range<u8> {
        0..if self.mode == SimdMode::Scalar { 1 } else { 2 }
    }
}
