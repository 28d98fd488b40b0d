//! The forms of instructions, with their operands in registers or in memory.

use iced_x86::Code::{self, Mov_r64_rm64, Prefetcht0_m8};
use iced_x86::Register::{self, RAX, XMM0, YMM0};
use iced_x86::{IcedError, Instruction, MemoryOperand};

use super::{DONE, Encoded, POINTERS, ROW, SAMPLE_BYTES, SCRATCH_BASE, SPARE, X86Encoder};
use crate::jit::program::{Address, SimdMode};
use crate::jit::register_allocator::Operand;

/// [`xmm`] or [`ymm`].
type RegisterName = fn(u8) -> Register;

pub(super) fn xmm(number: u8) -> Register {
    XMM0 + u32::from(number)
}

pub(super) fn ymm(number: u8) -> Register {
    YMM0 + u32::from(number)
}

pub(super) fn table_entry(pointer: u32) -> MemoryOperand {
    MemoryOperand::with_base_displ(POINTERS, i64::from(pointer) * size_of::<usize>() as i64)
}

impl X86Encoder {
    /// `codes` are for one sample and for a vector.
    pub(super) fn arithmetic(&mut self, codes: [Code; 2], to: u8, a: u8, b: Operand) -> Encoded {
        match self.mode {
            SimdMode::Scalar => self.binary(codes[0], xmm, to, a, b),
            SimdMode::Vector => self.binary(codes[1], ymm, to, a, b),
        }
    }

    pub(super) fn binary(
        &mut self,
        code: Code,
        name: RegisterName,
        to: u8,
        a: u8,
        b: Operand,
    ) -> Encoded {
        let instruction = match b {
            Operand::Register(b) => Instruction::with3(code, name(to), name(a), name(b)),
            Operand::Memory(address) => {
                Instruction::with3(code, name(to), name(a), self.address(address)?)
            }
        };
        self.put(instruction)
    }

    pub(super) fn unary_with_byte(
        &mut self,
        code: Code,
        to: Register,
        from: Register,
        byte: u32,
    ) -> Encoded {
        self.put(Instruction::with3(code, to, from, byte))
    }

    /// A binary instruction on vectors that also takes a byte.
    pub(super) fn binary_with_byte(
        &mut self,
        code: Code,
        to: u8,
        a: u8,
        b: Operand,
        byte: u8,
    ) -> Encoded {
        let (to, a, byte) = (ymm(to), ymm(a), u32::from(byte));
        let instruction = match b {
            Operand::Register(b) => Instruction::with4(code, to, a, ymm(b), byte),
            Operand::Memory(address) => {
                Instruction::with4(code, to, a, self.address(address)?, byte)
            }
        };
        self.put(instruction)
    }

    pub(super) fn prefetch(&mut self, address: Address, cache_lines: isize) -> Encoded {
        let mut address = self.address(address)?;
        (address.displacement, address.displ_size) =
            (address.displacement + 64 * cache_lines as i64, 1);
        self.put(Instruction::with1(Prefetcht0_m8, address))
    }

    pub(super) fn load(&mut self, code: Code, to: Register, address: Address) -> Encoded {
        let address = self.address(address)?;
        self.put(Instruction::with2(code, to, address))
    }

    pub(super) fn store(&mut self, code: Code, address: Address, from: Register) -> Encoded {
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

    pub(super) fn load_pointer(&mut self, register: Register, origin: Address) -> Encoded {
        let (Address::Stream(pointer, _) | Address::Fixed(pointer, _)) = origin else {
            return Ok(());
        };
        self.put(Instruction::with2(Mov_r64_rm64, register, table_entry(pointer)))
    }
}
