//! Encodes each opcode.

use iced_x86::Code::*;
use iced_x86::Register::{EAX, ESI, R11D, RAX, RDI, RDX, XMM0, YMM0};
use iced_x86::{IcedError, Instruction, MemoryOperand};

use super::operands::{table_entry, xmm, ymm};
use super::{CALLER, DONE, Encoded, HEAD, SAMPLE_BYTES, X86Encoder};
use crate::circuit::FloatOp;
use crate::jit::program::{Address, Opcode, SimdMode, WIDTH, Zip};
use crate::jit::register_allocator::{MachineInstruction, Operand, SCRATCH};
use crate::jit::ring_window::RingWindow;

impl X86Encoder {
    pub(super) fn opcode(
        &mut self,
        MachineInstruction { opcode, result: to, operands }: MachineInstruction,
    ) -> Encoded {
        let (a, b) = (operands[0].register(), operands[1]);
        match opcode {
            Opcode::Load(address) => self.copy(to, Operand::Memory(address)),
            Opcode::Splat(address) => self.load(VEX_Vbroadcastss_ymm_m32, ymm(to), address),
            Opcode::Gather(window, sample) => self.gather(to, a, window, sample),
            Opcode::Prefetch(address) => self.prefetch(address, Opcode::LINES_AHEAD),
            Opcode::Carried(_) => Ok(()),
            Opcode::Copy => self.copy(to, operands[0]),
            Opcode::Apply(operation) => self.apply(operation, to, operands),
            Opcode::Permute(lanes, table) => self.permute(to, a, lanes, table),
            Opcode::Blend(mask) => {
                self.binary_with_byte(VEX_Vblendps_ymm_ymm_ymmm256_imm8, to, a, b, mask)
            }
            Opcode::Zip(Zip::Low) => self.binary(VEX_Vunpcklps_ymm_ymm_ymmm256, ymm, to, a, b),
            Opcode::Zip(Zip::High) => self.binary(VEX_Vunpckhps_ymm_ymm_ymmm256, ymm, to, a, b),
            Opcode::Zip(Zip::LowBlocks) => {
                let code = VEX_Vinsertf128_ymm_ymm_xmmm128_imm8;
                match b {
                    Operand::Register(b) => {
                        self.put(Instruction::with4(code, ymm(to), ymm(a), xmm(b), 1))
                    }
                    Operand::Memory(_) => self.binary_with_byte(code, to, a, b, 1),
                }
            }
            Opcode::Zip(Zip::HighBlocks) => {
                self.binary_with_byte(VEX_Vperm2f128_ymm_ymm_ymmm256_imm8, to, a, b, 0x31)
            }
            Opcode::Call(callback) => self.call(callback, a, b.register()),
            Opcode::Store(address) if self.mode == SimdMode::Vector => {
                self.store(VEX_Vmovups_ymmm256_ymm, address, ymm(a))
            }
            Opcode::Store(address) => self.store_lane(address, a, 0),
            Opcode::StoreLane(address, lane) => self.store_lane(address, a, lane),
        }
    }

    fn apply(&mut self, operation: FloatOp, to: u8, operands: [Operand; 3]) -> Encoded {
        let (a, b) = (operands[0].register(), operands[1]);
        let codes = match operation {
            FloatOp::Add => [VEX_Vaddss_xmm_xmm_xmmm32, VEX_Vaddps_ymm_ymm_ymmm256],
            FloatOp::Subtract => [VEX_Vsubss_xmm_xmm_xmmm32, VEX_Vsubps_ymm_ymm_ymmm256],
            FloatOp::Multiply => [VEX_Vmulss_xmm_xmm_xmmm32, VEX_Vmulps_ymm_ymm_ymmm256],
            FloatOp::Divide => [VEX_Vdivss_xmm_xmm_xmmm32, VEX_Vdivps_ymm_ymm_ymmm256],
            FloatOp::Min => [VEX_Vminss_xmm_xmm_xmmm32, VEX_Vminps_ymm_ymm_ymmm256],
            FloatOp::Max => [VEX_Vmaxss_xmm_xmm_xmmm32, VEX_Vmaxps_ymm_ymm_ymmm256],
            FloatOp::MultiplyAdd => return self.multiply_add(to, operands),
            FloatOp::LessThan | FloatOp::LessOrEqual => {
                let predicate = if operation == FloatOp::LessThan { 1 } else { 2 };
                return self.binary_with_byte(VEX_Vcmpps_ymm_ymm_ymmm256_imm8, to, a, b, predicate);
            }
            FloatOp::And => return self.binary(VEX_Vandps_ymm_ymm_ymmm256, ymm, to, a, b),
            FloatOp::MaxUnsigned => {
                return self.binary(VEX_Vpmaxud_ymm_ymm_ymmm256, ymm, to, a, b);
            }
            FloatOp::Sqrt => {
                return self.put(Instruction::with2(VEX_Vsqrtps_ymm_ymmm256, ymm(to), ymm(a)));
            }
            FloatOp::Floor | FloatOp::Ceil => {
                let mode = if operation == FloatOp::Floor { 9 } else { 10 };
                return self.unary_with_byte(VEX_Vroundps_ymm_ymmm256_imm8, ymm(to), ymm(a), mode);
            }
            FloatOp::Select => {
                let [b, mask] = [b, operands[2]].map(|operand| ymm(operand.register()));
                let code = VEX_Vblendvps_ymm_ymm_ymmm256_ymm;
                return self.put(Instruction::with4(code, ymm(to), ymm(a), b, mask));
            }
        };
        self.arithmetic(codes, to, a, b)
    }

    /// The instruction overwrites one of its operands.
    fn multiply_add(&mut self, to: u8, mut operands: [Operand; 3]) -> Encoded {
        let target = Operand::Register(to);
        if !operands.contains(&target) {
            let moved = if let Operand::Memory(_) = operands[1] { 1 } else { 2 };
            self.copy(to, std::mem::replace(&mut operands[moved], target))?;
        }
        let [a, b, sum] = operands;
        let (codes, second, third) = match if a == target { b } else { a } {
            _ if sum == target => {
                ([VEX_Vfmadd231ss_xmm_xmm_xmmm32, VEX_Vfmadd231ps_ymm_ymm_ymmm256], a, b)
            }
            factor @ Operand::Register(_) => {
                ([VEX_Vfmadd213ss_xmm_xmm_xmmm32, VEX_Vfmadd213ps_ymm_ymm_ymmm256], factor, sum)
            }
            factor => {
                ([VEX_Vfmadd132ss_xmm_xmm_xmmm32, VEX_Vfmadd132ps_ymm_ymm_ymmm256], sum, factor)
            }
        };
        self.arithmetic(codes, to, second.register(), third)
    }

    /// The general permutation is twice as slow as these patterns on some CPUs.
    fn permute(&mut self, to: u8, from: u8, lanes: [u8; WIDTH], table: Address) -> Encoded {
        let (first, source) = (lanes[0], Operand::Register(from));
        if (0..).zip(lanes).all(|(lane, own)| own == (first + lane) % 8) {
            if first == 4 {
                return self.binary_with_byte(
                    VEX_Vperm2f128_ymm_ymm_ymmm256_imm8,
                    to,
                    from,
                    source,
                    1,
                );
            }
            self.binary_with_byte(VEX_Vperm2f128_ymm_ymm_ymmm256_imm8, SCRATCH, from, source, 1)?;
            let (low, high) = if first < 4 { (from, SCRATCH) } else { (SCRATCH, from) };
            let (low, bytes) = (Operand::Register(low), first % 4 * 4);
            self.binary_with_byte(VEX_Vpalignr_ymm_ymm_ymmm256_imm8, to, high, low, bytes)
        } else if (0..).zip(lanes).all(|(lane, own): (u8, u8)| own / 4 == lane / 4) {
            self.binary(VEX_Vpermilps_ymm_ymm_ymmm256, ymm, to, from, Operand::Memory(table))
        } else {
            self.copy(SCRATCH, Operand::Memory(table))?;
            self.binary(VEX_Vpermps_ymm_ymm_ymmm256, ymm, to, SCRATCH, source)
        }
    }

    fn gather(&mut self, to: u8, ages: u8, window: RingWindow, sample: u8) -> Encoded {
        if self.head.move_to(window, ages) {
            self.seek(ages, window)?;
        }
        let address =
            MemoryOperand::with_base_displ(HEAD, i64::from(SAMPLE_BYTES) * i64::from(sample));
        self.put(match self.mode {
            SimdMode::Scalar => Instruction::with2(VEX_Vmovss_xmm_m32, xmm(to), address),
            SimdMode::Vector => Instruction::with2(VEX_Vbroadcastss_ymm_m32, ymm(to), address),
        })
    }

    fn seek(&mut self, ages: u8, window: RingWindow) -> Encoded {
        let RingWindow { ring, max_age, lane } = window;
        let age = self.in_first_lane(ages, lane.into())?;
        self.in_rax = None;
        let back = MemoryOperand::with_base_index_scale(DONE, RAX, SAMPLE_BYTES as u32);
        let instructions = [
            Instruction::with2(VEX_Vcvttss2si_r32_xmmm32, EAX, xmm(age)),
            // With no sign, an age that is negative or no number is too large too.
            Instruction::with2(Mov_r32_imm32, R11D, max_age),
            Instruction::with2(Cmp_r32_rm32, EAX, R11D),
            Instruction::with2(Cmova_r32_rm32, EAX, R11D),
            Instruction::with1(Neg_rm64, RAX),
            Instruction::with2(Lea_r64_m, HEAD, back),
            Instruction::with2(Add_r64_rm64, HEAD, table_entry(ring.cursor)),
        ];
        let wrap = [
            Instruction::with2(Mov_r64_rm64, RAX, table_entry(ring.bytes)),
            Instruction::with2(Add_r64_rm64, RAX, HEAD),
            Instruction::with2(Cmp_r64_rm64, HEAD, table_entry(ring.start)),
            Instruction::with2(Cmovb_r64_rm64, HEAD, RAX),
        ];
        let wrap = wrap.into_iter().filter(|_| window.can_wrap());
        instructions.into_iter().chain(wrap).try_for_each(|instruction| self.put(instruction))
    }

    fn store_lane(&mut self, address: Address, from: u8, lane: usize) -> Encoded {
        let from = self.in_first_lane(from, lane)?;
        self.store(VEX_Vmovss_m32_xmm, address, xmm(from))
    }

    /// Returns a register whose first lane has that lane of `from`.
    fn in_first_lane(&mut self, mut from: u8, lane: usize) -> Result<u8, IcedError> {
        if lane >= 4 {
            self.unary_with_byte(VEX_Vextractf128_xmmm128_ymm_imm8, xmm(SCRATCH), ymm(from), 1)?;
            from = SCRATCH;
        }
        if !lane.is_multiple_of(4) {
            let lane = lane as u32 % 4;
            self.unary_with_byte(VEX_Vpermilps_xmm_xmmm128_imm8, xmm(SCRATCH), xmm(from), lane)?;
            from = SCRATCH;
        }
        Ok(from)
    }

    fn copy(&mut self, to: u8, from: Operand) -> Encoded {
        match (from, self.mode) {
            (Operand::Register(from), _) => {
                self.put(Instruction::with2(VEX_Vmovaps_ymm_ymmm256, ymm(to), ymm(from)))
            }
            (Operand::Memory(address), SimdMode::Scalar) => {
                self.load(VEX_Vmovss_xmm_m32, xmm(to), address)
            }
            (Operand::Memory(address), SimdMode::Vector) => {
                self.load(VEX_Vmovups_ymm_ymmm256, ymm(to), address)
            }
        }
    }

    fn call(&mut self, callback: usize, a: u8, b: u8) -> Encoded {
        for (to, from) in [(SCRATCH, b), (0, a), (1, SCRATCH)] {
            self.copy(to, Operand::Register(from))?;
        }
        self.put(Ok(Instruction::with(VEX_Vzeroupper)))?;
        self.put(Instruction::with2(Mov_r64_rm64, RDI, CALLER))?;
        self.put(Instruction::with2(Mov_r32_imm32, ESI, callback as u32))?;
        self.put(Instruction::with2(Mov_r64_rm64, RDX, DONE))?;
        self.put(Instruction::with1(Call_rm64, MemoryOperand::with_base(CALLER)))?;
        (self.in_rax, self.head) = Default::default();
        match self.mode {
            SimdMode::Scalar => Ok(()),
            SimdMode::Vector => self.put(Instruction::with2(VEX_Vbroadcastss_ymm_xmm, YMM0, XMM0)),
        }
    }
}
