//! The JIT compiler, whose output is bit-identical to the interpreter's.
//!
//! A *region* of a schedule's steps becomes a *kernel*: a function with one loop over frames. The
//! region is traced into a scalar dataflow graph. That is vectorised over time (`loop_vectorizer`),
//! or across signals if it has a short feedback loop (`slp`, with `pipelining`). Then registers are
//! allocated, every address is verified, and the program is encoded for x86-64 or AArch64.

#[cfg(target_arch = "aarch64")]
mod arm;
mod candidates;
mod cost_model;
mod dataflow;
mod dataflow_builder;
#[cfg(test)]
mod encoder_tests;
mod executable_memory;
mod gather;
mod linker;
mod loop_vectorizer;
mod op_counts;
mod pipelining;
mod program;
mod program_builder;
mod regions;
mod register_allocator;
mod ring_window;
mod row_layout;
mod slp;
mod step_group;
mod verify;
#[cfg(test)]
mod verify_tests;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use executable_memory::is_jit_refused;
use foldhash::HashSet;

use self::candidates::{Candidate, fastest};
pub(crate) use self::candidates::{LineSlot, RowPlan};
pub(crate) use self::dataflow::{JitCallback, StateOwner, StreamId};
use self::dataflow_builder::ScheduleContext;
pub(crate) use self::linker::{Code, Entry, Memory};
use self::linker::{LinkError, Linker};
pub(crate) use self::loop_vectorizer::BankLayout;
use self::loop_vectorizer::CacheHint;
pub(crate) use self::pipelining::MAX_STAGES;
pub(crate) use self::program::{PEAKS, STEPS, WIDTH};
use self::program_builder::ProgramBuilder;
pub(crate) use self::regions::Region;
use self::slp::PipelinePhase;
pub(crate) use self::step_group::{LaneAxis, may_keep_lines};
use self::verify::MemoryMap;
use crate::circuit::{Channel, PartKind};
use crate::contract::RingBuffer;
use crate::schedule::{Schedule, Step};

/// About a second-level cache.
const CACHE_BYTES: usize = 512 << 10;

/// A compiled region, and the memory that it must be given.
pub(crate) struct Kernel {
    pub region: Region,
    pub steady: Entry,
    /// Fills the pipeline at the start of a run, if there is one.
    pub prologue: Option<Entry>,
    pub step_frames: usize,
    /// The initial contents of its scratch memory.
    pub scratch: Vec<f32>,
    /// What each of its pointers points to.
    pub streams: Vec<StreamId>,
    pub callbacks: Vec<JitCallback>,
    pub rows: RowPlan,
}

/// The kernels in the order of their steps. `None` leaves all to the interpreter: the system allows
/// no executable memory, or a program failed verification.
/// `in_place` loses the channels whose rings the kernels do not keep up to date.
pub(crate) fn compile(
    schedule: &Schedule,
    in_place: &mut HashSet<Channel>,
    banks: BankLayout,
) -> Option<(Code, Vec<Kernel>)> {
    let regions = regions::choose(schedule);
    let taken: HashSet<usize> =
        regions.iter().flat_map(|region| region.own_delays(schedule)).collect();
    let mut left = in_place.clone();
    left.retain(|channel| !taken.contains(&channel.part));
    let in_loops = schedule.parts_in_loops();
    let context = ScheduleContext { schedule, taken: &taken, in_loops, in_place: &left };

    let lines =
        if ring_bytes(schedule) > CACHE_BYTES { CacheHint::Distant } else { CacheHint::Cached };
    let (mut linker, mut kernels) = (Linker::default(), Vec::new());
    for region in regions {
        let graph = dataflow_builder::trace(&context, &region);
        let Candidate { steady, prologue, builder, rows } = match region.lanes {
            LaneAxis::Frames => {
                let (steady, builder) = loop_vectorizer::write(&graph, banks, lines);
                Candidate { steady, prologue: None, builder, rows: RowPlan::default() }
            }
            LaneAxis::Signals => fastest(&graph, region.run_samples),
        };
        let (ProgramBuilder { scratch, streams, .. }, step_frames) = (builder, steady.step_frames);
        let memory = MemoryMap::new(&streams, &rows, banks);
        let mut link = |program, phase| {
            let entry = linker.add(program, phase, &memory);
            if let Err(LinkError::OutOfBounds(access)) = &entry {
                debug_assert!(false, "the JIT wrote a stray {access:?} for {region:?}");
            }
            entry
        };
        let prologue =
            prologue.map(|program| link(program, PipelinePhase::Prologue)).transpose().ok()?;
        let (steady, callbacks) = (link(steady, PipelinePhase::Steady).ok()?, graph.callbacks);
        kernels.push(Kernel {
            region,
            steady,
            prologue,
            step_frames,
            scratch,
            streams,
            callbacks,
            rows,
        });
    }
    let code = linker.finish()?;
    *in_place = left;
    Some((code, kernels))
}

fn ring_bytes(schedule: &Schedule) -> usize {
    let bytes = |step: &Step| match *step {
        Step::Write(part) if let PartKind::Delay(delay) = &schedule.circuit.parts[part].kind => {
            delay.longest.iter().map(|&longest| RingBuffer::bytes(longest)).sum()
        }
        _ => 0,
    };
    schedule.steps.iter().map(bytes).sum()
}
