//! The x86-64 encoder, for AVX2 with FMA. It emits a function with the System V calling convention.

mod opcodes;
mod operands;

use iced_x86::Code::*;
use iced_x86::Register::{
    self, R8, R9, R10, R11, R12, R13, R14, R15, RAX, RBP, RBX, RCX, RDI, RDX, RSI,
};
use iced_x86::{IcedError, Instruction};

use super::program::{Address, Opcode, Program, SimdMode};
use super::register_allocator::{Allocation, MachineInstruction, loop_entry, loop_exit};
use super::ring_window::ReadHead;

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
/// The last of those has the address of a gather's window.
const HEAD: Register = R11;
const SAMPLE_BYTES: i32 = size_of::<f32>() as i32;

type Encoded = Result<(), IcedError>;

pub(super) fn encode(program: &Program, allocation: &Allocation) -> Option<Vec<u8>> {
    let mut encoder = X86Encoder {
        code: iced_x86::Encoder::new(64),
        length: 0,
        mode: program.mode,
        pinned: allocation.most_used_origins(SPARE.len()),
        in_rax: None,
        head: ReadHead::default(),
    };
    let encoded = encoder.function(program, &allocation.body);
    debug_assert!(encoded.is_ok(), "{encoded:?}");
    encoded.ok().map(|()| encoder.code.take_buffer())
}

struct X86Encoder {
    code: iced_x86::Encoder,
    length: u64,
    mode: SimdMode,
    pinned: Vec<Address>,
    in_rax: Option<Address>,
    head: ReadHead,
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
        for &instruction in body {
            self.opcode(instruction)?;
            self.head.overwrite(instruction.result);
        }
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

    fn put(&mut self, instruction: Result<Instruction, IcedError>) -> Encoded {
        self.length += self.code.encode(&instruction?, self.length)? as u64;
        Ok(())
    }
}
