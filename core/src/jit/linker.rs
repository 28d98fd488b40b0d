//! Links an engine's kernels into one block of executable memory, and calls them.

use std::any::Any;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use foldhash::HashMap;

#[cfg(target_arch = "aarch64")]
use super::arm::encode;
use super::executable_memory::Pages;
use super::program::Program;
use super::register_allocator::{Allocation, allocate};
use super::slp::PipelinePhase;
use super::verify::{MemoryAccess, MemoryMap, verify};
#[cfg(target_arch = "x86_64")]
use super::x86::encode;

/// A cache line.
const ALIGNMENT: usize = 64;

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
fn encode(_: &Program, _: &Allocation) -> Option<Vec<u8>> {
    None
}

/// The entry point of one program.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Entry {
    start: usize,
    /// How much of the kernel's scratch memory it uses.
    pub scratch_samples: usize,
}

#[derive(Debug)]
pub(super) enum LinkError {
    OutOfBounds(MemoryAccess),
    NotEncoded,
}

/// Verifies and encodes programs. Equal programs share their code.
#[derive(Default)]
pub(super) struct Linker {
    bytes: Vec<u8>,
    known: HashMap<Program, (Entry, Allocation)>,
}

impl Linker {
    pub fn add(
        &mut self,
        program: Program,
        phase: PipelinePhase,
        memory: &MemoryMap,
    ) -> Result<Entry, LinkError> {
        let check = |allocation: &Allocation| {
            verify(&program, allocation, phase, memory).map_err(LinkError::OutOfBounds)
        };
        if let Some((entry, allocation)) = self.known.get(&program) {
            return check(allocation).map(|()| *entry);
        }
        let allocation = allocate(&program);
        check(&allocation)?;
        let start = self.bytes.len().next_multiple_of(ALIGNMENT);
        self.bytes.resize(start, 0);
        self.bytes.extend(encode(&program, &allocation).ok_or(LinkError::NotEncoded)?);
        let entry = Entry { start, scratch_samples: allocation.scratch_samples };
        self.known.insert(program, (entry, allocation));
        Ok(entry)
    }

    /// `None` if there is none, or the system forbids it.
    pub fn finish(self) -> Option<Code> {
        if self.bytes.is_empty() {
            return None;
        }
        Some(Code(Some(Pages::new(&self.bytes)?)))
    }
}

/// It is unmapped when it is dropped.
#[derive(Debug, Default)]
pub(crate) struct Code(Option<Pages>);

/// A program's base pointers. They are plain addresses, so that none is tied to a borrow.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Memory {
    pub scratch: usize,
    /// The table of its streams' addresses.
    pub pointers: usize,
    /// The row of its first iteration.
    pub row: usize,
}

/// Runs a callback, given its index, the frame and two operands.
pub(crate) type CallbackFn<'a> = dyn FnMut(usize, usize, [f32; 2]) -> f32 + 'a;

impl Code {
    pub fn bytes(&self) -> usize {
        self.0.as_ref().map_or(0, |pages| pages.bytes().len())
    }

    pub fn address(&self) -> usize {
        self.0.as_ref().map_or(0, |pages| pages.bytes().as_ptr().expose_provenance())
    }

    /// Must come before this thread runs any of it.
    pub fn prepare_thread(&self) {
        self.0.iter().for_each(Pages::prepare_thread);
    }
}

/// Declares the function types for the calling convention that kernels are encoded for.
macro_rules! with_convention {
    ($convention:literal) => {
        /// Takes the scratch memory, the pointers, the row, the loop's range in bytes, and the
        /// callbacks.
        type Function = unsafe extern $convention fn(usize, usize, usize, usize, usize, &mut Caller<'_, '_>);

        type CallOut = extern $convention fn(&mut Caller<'_, '_>, usize, usize, f32, f32) -> f32;

        extern $convention fn call_out(caller: &mut Caller<'_, '_>, callback: usize, bytes: usize, a: f32, b: f32) -> f32 {
            caller.run(callback, bytes / size_of::<f32>(), [a, b])
        }
    };
}

#[cfg(target_arch = "x86_64")]
with_convention!("sysv64");
#[cfg(not(target_arch = "x86_64"))]
with_convention!("C");

#[repr(C)]
struct Caller<'a, 'b> {
    call_out: CallOut,
    callbacks: &'a mut CallbackFn<'b>,
    /// A panic in a user's node cannot unwind through JIT code, and waits here for its end.
    panic: Option<Box<dyn Any + Send>>,
}

impl Caller<'_, '_> {
    fn run(&mut self, callback: usize, step: usize, operands: [f32; 2]) -> f32 {
        if self.panic.is_some() {
            return 0.0;
        }
        catch_unwind(AssertUnwindSafe(|| (self.callbacks)(callback, step, operands)))
            .unwrap_or_else(|panic| {
                self.panic = Some(panic);
                0.0
            })
    }
}

impl Entry {
    /// `frames` must not be empty.
    ///
    /// # Safety
    /// `code` is the address of the [`Code`] that has this entry, and `memory` and `frames` are
    /// within the [`MemoryMap`] that the program was verified against.
    #[allow(unsafe_code)]
    #[inline(always)]
    pub unsafe fn run(
        self,
        code: usize,
        memory: Memory,
        frames: Range<usize>,
        callbacks: &mut CallbackFn<'_>,
    ) {
        let mut caller = Caller { call_out, callbacks, panic: None };
        let [start, end] = [frames.start, frames.end].map(|frame| frame * size_of::<f32>());
        let address = std::ptr::with_exposed_provenance::<u8>(code + self.start);
        // SAFETY: a function of this signature was encoded there, and the caller vouches for the rest.
        unsafe {
            let function = std::mem::transmute::<*const u8, Function>(address);
            function(memory.scratch, memory.pointers, memory.row, start, end, &mut caller);
        }
        if let Some(panic) = caller.panic {
            resume_unwind(panic);
        }
    }
}
