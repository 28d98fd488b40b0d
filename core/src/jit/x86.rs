//! The x86-64 encoder, for AVX2 with FMA. It emits a function with the System V calling convention.

use iced_x86::Code::{self, *};
use iced_x86::Register::{
    self, ESI, R8, R9, R10, R11, R12, R13, R14, R15, RAX, RBP, RBX, RCX, RDI, RDX, RSI, XMM0, YMM0,
};
use iced_x86::{IcedError, Instruction, MemoryOperand};

use super::program::{Address, Opcode, Program, SimdMode, WIDTH, Zip};
use super::register_allocator::{
    Allocation, MachineInstruction, Operand, SCRATCH, loop_entry, loop_exit,
};
use crate::circuit::FloatOp;

/// The arguments are moved to callee-saved registers.
const SCRATCH_BASE: Register = RBX;
const POINTERS: Register = RBP;
const ROW: Register = R12;
/// The loop's counter and its end, as byte offsets into the streams.
const DONE: Register = R13;
const END: Register = R14;
/// The first word that it points to is the function that runs callbacks.
const CALLER: Register = R15;
const ARGUMENTS: [(Register, Register); 6] =
    [(SCRATCH_BASE, RDI), (POINTERS, RSI), (ROW, RDX), (DONE, RCX), (END, R8), (CALLER, R9)];
/// Without calls, these are free to hold pointers.
const SPARE: [Register; 8] = [RCX, RDX, RSI, RDI, R8, R9, R10, R11];
const SAMPLE_BYTES: i32 = size_of::<f32>() as i32;

/// [`xmm`] or [`ymm`].
type RegisterName = fn(u8) -> Register;
type Encoded = Result<(), IcedError>;

pub(super) fn encode(program: &Program, allocation: &Allocation) -> Option<Vec<u8>> {
    let mut encoder = X86Encoder {
        code: iced_x86::Encoder::new(64),
        length: 0,
        mode: program.mode,
        pinned: allocation.most_used_origins(SPARE.len()),
        in_rax: None,
    };
    let encoded = encoder.function(program, &allocation.body);
    debug_assert!(encoded.is_ok(), "{encoded:?}");
    encoded.ok().map(|()| encoder.code.take_buffer())
}

fn xmm(number: u8) -> Register {
    XMM0 + u32::from(number)
}

fn ymm(number: u8) -> Register {
    YMM0 + u32::from(number)
}

struct X86Encoder {
    code: iced_x86::Encoder,
    length: u64,
    mode: SimdMode,
    pinned: Vec<Address>,
    in_rax: Option<Address>,
}

impl X86Encoder {
    fn function(&mut self, program: &Program, body: &[MachineInstruction]) -> Encoded {
        // The seventh keeps the stack aligned for calls.
        let saved = [SCRATCH_BASE, POINTERS, ROW, DONE, END, CALLER, RAX];
        saved.iter().try_for_each(|&register| self.put(Instruction::with1(Push_r64, register)))?;
        for (to, from) in ARGUMENTS {
            self.put(Instruction::with2(Mov_r64_rm64, to, from))?;
        }
        for (register, origin) in SPARE.into_iter().zip(self.pinned.clone()) {
            self.load_pointer(register, origin)?;
        }
        for instruction in body {
            if let Opcode::Prefetch(address) = instruction.opcode {
                (0..Opcode::LINES_AHEAD).try_for_each(|line| self.prefetch(address, line))?;
            }
        }
        loop_entry(program).try_for_each(|instruction| self.opcode(instruction))?;
        while !self.length.is_multiple_of(32) {
            self.put(Ok(Instruction::with(Nopd)))?;
        }

        let step = self.length;
        self.in_rax = None;
        body.iter().try_for_each(|&instruction| self.opcode(instruction))?;
        for (register, samples) in [(ROW, program.row_samples), (DONE, program.step_frames)] {
            if samples > 0 {
                let bytes = samples as i32 * SAMPLE_BYTES;
                self.put(Instruction::with2(Add_rm64_imm32, register, bytes))?;
            }
        }
        self.put(Instruction::with2(Cmp_r64_rm64, DONE, END))?;
        self.put(Instruction::with_branch(Jb_rel32_64, step))?;

        loop_exit(program).try_for_each(|instruction| self.opcode(instruction))?;
        self.put(Ok(Instruction::with(VEX_Vzeroupper)))?;
        for register in saved.into_iter().rev() {
            self.put(Instruction::with1(Pop_r64, register))?;
        }
        self.put(Ok(Instruction::with(Retnq)))
    }

    fn opcode(
        &mut self,
        MachineInstruction { opcode, result: to, operands }: MachineInstruction,
    ) -> Encoded {
        let (a, b) = (operands[0].register(), operands[1]);
        match opcode {
            Opcode::Load(address) => self.copy(to, Operand::Memory(address)),
            Opcode::Splat(address) => self.load(VEX_Vbroadcastss_ymm_m32, ymm(to), address),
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

    fn store_lane(&mut self, address: Address, mut from: u8, lane: usize) -> Encoded {
        if lane >= 4 {
            self.unary_with_byte(VEX_Vextractf128_xmmm128_ymm_imm8, xmm(SCRATCH), ymm(from), 1)?;
            from = SCRATCH;
        }
        if !lane.is_multiple_of(4) {
            let lane = lane as u32 % 4;
            self.unary_with_byte(VEX_Vpermilps_xmm_xmmm128_imm8, xmm(SCRATCH), xmm(from), lane)?;
            from = SCRATCH;
        }
        self.store(VEX_Vmovss_m32_xmm, address, xmm(from))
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
        self.in_rax = None;
        match self.mode {
            SimdMode::Scalar => Ok(()),
            SimdMode::Vector => self.put(Instruction::with2(VEX_Vbroadcastss_ymm_xmm, YMM0, XMM0)),
        }
    }

    /// `codes` are for one sample and for a vector.
    fn arithmetic(&mut self, codes: [Code; 2], to: u8, a: u8, b: Operand) -> Encoded {
        match self.mode {
            SimdMode::Scalar => self.binary(codes[0], xmm, to, a, b),
            SimdMode::Vector => self.binary(codes[1], ymm, to, a, b),
        }
    }

    fn binary(&mut self, code: Code, name: RegisterName, to: u8, a: u8, b: Operand) -> Encoded {
        let instruction = match b {
            Operand::Register(b) => Instruction::with3(code, name(to), name(a), name(b)),
            Operand::Memory(address) => {
                Instruction::with3(code, name(to), name(a), self.address(address)?)
            }
        };
        self.put(instruction)
    }

    fn unary_with_byte(&mut self, code: Code, to: Register, from: Register, byte: u32) -> Encoded {
        self.put(Instruction::with3(code, to, from, byte))
    }

    /// A binary instruction on vectors that also takes a byte.
    fn binary_with_byte(&mut self, code: Code, to: u8, a: u8, b: Operand, byte: u8) -> Encoded {
        let (to, a, byte) = (ymm(to), ymm(a), u32::from(byte));
        let instruction = match b {
            Operand::Register(b) => Instruction::with4(code, to, a, ymm(b), byte),
            Operand::Memory(address) => {
                Instruction::with4(code, to, a, self.address(address)?, byte)
            }
        };
        self.put(instruction)
    }

    fn prefetch(&mut self, address: Address, cache_lines: isize) -> Encoded {
        let mut address = self.address(address)?;
        (address.displacement, address.displ_size) =
            (address.displacement + 64 * cache_lines as i64, 1);
        self.put(Instruction::with1(Prefetcht0_m8, address))
    }

    fn load(&mut self, code: Code, to: Register, address: Address) -> Encoded {
        let address = self.address(address)?;
        self.put(Instruction::with2(code, to, address))
    }

    fn store(&mut self, code: Code, address: Address, from: Register) -> Encoded {
        let address = self.address(address)?;
        self.put(Instruction::with2(code, address, from))
    }

    fn address(&mut self, address: Address) -> Result<MemoryOperand, IcedError> {
        let (base, index) = match address.origin() {
            Address::Scratch(_) => (SCRATCH_BASE, Register::None),
            Address::Row(_) => (ROW, Register::None),
            origin @ Address::Stream(..) => (self.base(origin)?, DONE),
            origin @ Address::Fixed(..) => (self.base(origin)?, Register::None),
        };
        let bytes = address.offset() as i64 * i64::from(SAMPLE_BYTES);
        // A size of 1 asks for the shortest displacement that fits.
        let size = u32::from(bytes != 0);
        Ok(MemoryOperand::with_base_index_scale_displ_size(base, index, 1, bytes, size))
    }

    fn base(&mut self, origin: Address) -> Result<Register, IcedError> {
        if let Some(index) = self.pinned.iter().position(|&pinned| pinned == origin) {
            return Ok(SPARE[index]);
        }
        if self.in_rax.replace(origin) != Some(origin) {
            self.load_pointer(RAX, origin)?;
        }
        Ok(RAX)
    }

    fn load_pointer(&mut self, register: Register, origin: Address) -> Encoded {
        let (Address::Stream(pointer, _) | Address::Fixed(pointer, _)) = origin else {
            return Ok(());
        };
        let bytes = i64::from(pointer) * size_of::<usize>() as i64;
        let entry = MemoryOperand::with_base_displ(POINTERS, bytes);
        self.put(Instruction::with2(Mov_r64_rm64, register, entry))
    }

    fn put(&mut self, instruction: Result<Instruction, IcedError>) -> Encoded {
        self.length += self.code.encode(&instruction?, self.length)? as u64;
        Ok(())
    }
}
