//! The AArch64 encoder. It emits a function with the C calling convention.
//!
//! NEON has twice the registers of AVX2 at half the width, so each allocated register is a pair.

#![expect(clippy::useless_conversion, reason = "dynasm converts each register's number")]

/// Appends instructions to an assembler.
macro_rules! put {
    ($code:expr, $($instructions:tt)*) => {
        dynasmrt::dynasm!($code; .arch aarch64; $($instructions)*)
    };
}

mod addresses;
mod opcodes;

use dynasmrt::{DynasmApi, DynasmLabelApi};

use self::addresses::{ArmEncoder, CALLER, DONE, END, POINTERS, ROW, SAMPLE_BYTES, SCRATCH_BASE};
use super::program::{Opcode, Program};
use super::register_allocator::{Allocation, MachineInstruction, loop_entry, loop_exit};

pub(super) fn encode(program: &Program, allocation: &Allocation) -> Option<Vec<u8>> {
    let mut encoder = ArmEncoder::new(program.mode, allocation);
    encoder.function(program, &allocation.body);
    let code = encoder.code.finalize();
    debug_assert!(code.is_ok(), "{code:?}");
    code.ok()
}

impl ArmEncoder {
    fn function(&mut self, program: &Program, body: &[MachineInstruction]) {
        put!(self.code,
            stp x29, x30, [sp, -128]!; mov x29, sp;
            stp x19, x20, [sp, 16]; stp x21, x22, [sp, 32]; stp x23, x24, [sp, 48];
            stp d8, d9, [sp, 64]; stp d10, d11, [sp, 80];
            stp d12, d13, [sp, 96]; stp d14, d15, [sp, 112]
        );
        for (argument, register) in (0u8..).zip([SCRATCH_BASE, POINTERS, ROW, DONE, END, CALLER]) {
            put!(self.code, mov X(register), X(argument));
        }
        self.pin();
        for instruction in body {
            if let Opcode::Prefetch(address) = instruction.opcode {
                (0..Opcode::LINES_AHEAD).for_each(|line| self.prefetch(address, line));
            }
        }
        loop_entry(program).for_each(|instruction| self.opcode(instruction));

        self.forget_addresses();
        put!(self.code, step:);
        for &instruction in body {
            self.opcode(instruction);
            self.head.overwrite(instruction.result);
        }
        self.add(ROW, ROW, program.row_samples as isize * SAMPLE_BYTES);
        self.move_streams(program.step_frames as isize * SAMPLE_BYTES);
        // A conditional branch reaches only a megabyte.
        put!(self.code, cmp X(DONE), X(END); b.hs >done; b <step; done:);

        self.forget_addresses();
        loop_exit(program).for_each(|instruction| self.opcode(instruction));
        put!(self.code,
            ldp d8, d9, [sp, 64]; ldp d10, d11, [sp, 80];
            ldp d12, d13, [sp, 96]; ldp d14, d15, [sp, 112];
            ldp x19, x20, [sp, 16]; ldp x21, x22, [sp, 32]; ldp x23, x24, [sp, 48];
            ldp x29, x30, [sp], 128;
            ret
        );
    }
}
