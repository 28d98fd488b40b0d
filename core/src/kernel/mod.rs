//! Compiles runs of a schedule's steps to machine code, which gives the interpreter's bits.
//!
//! A region is traced into a graph of single samples. That is laid out in vectors, either along
//! time or across like signals, and then given registers and encoded.

mod across;
mod along;
#[cfg(target_arch = "aarch64")]
mod arm;
mod code;
mod cost;
mod draft;
#[cfg(test)]
mod encoder_tests;
mod graph;
mod item;
mod layout;
mod pages;
mod program;
mod regions;
mod registers;
mod skew;
mod trace;
mod verify;
#[cfg(test)]
mod verify_tests;
mod work;
#[cfg(target_arch = "x86_64")]
mod x86;

use foldhash::HashSet;

use self::across::Phase;
pub(crate) use self::along::BankLayout;
use self::along::Lines;
pub(crate) use self::code::{Code, Entry, Memory};
use self::code::{LinkError, Linker};
use self::draft::{Draft, quickest};
pub(crate) use self::draft::{KeptLine, RowPlan};
pub(crate) use self::graph::{Errand, Owner, Stream};
pub(crate) use self::item::{Lanes, SHORT_RUN, may_keep_lines};
use self::program::Writer;
pub(crate) use self::program::{PEAKS, STEPS, WIDTH};
pub(crate) use self::regions::Region;
pub(crate) use self::skew::MAX_STAGES;
use self::trace::Surroundings;
use self::verify::MemoryMap;
use crate::circuit::{Channel, PartKind};
use crate::contract::Ring;
use crate::schedule::{Schedule, Step};

/// About a second-level cache.
const CACHE_BYTES: usize = 512 << 10;

/// A region in machine code, and what that must be given.
pub(crate) struct Kernel {
    pub region: Region,
    pub steady: Entry,
    /// For the first steps of a run, if it has stages.
    pub filling: Option<Entry>,
    pub step_frames: usize,
    /// The start of its own memory.
    pub own: Vec<f32>,
    /// What each of its pointers points to.
    pub streams: Vec<Stream>,
    pub errands: Vec<Errand>,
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
    let around = Surroundings { schedule, taken: &taken, in_loops, in_place: &left };

    let lines = if ring_bytes(schedule) > CACHE_BYTES { Lines::Distant } else { Lines::Cached };
    let (mut linker, mut kernels) = (Linker::default(), Vec::new());
    for region in regions {
        let graph = trace::trace(&around, &region);
        let Draft { steady, filling, writer, rows } = match region.lanes {
            Lanes::Frames => {
                let (steady, writer) = along::write(&graph, banks, lines);
                Draft { steady, filling: None, writer, rows: RowPlan::default() }
            }
            Lanes::Signals => quickest(&graph, region.run_samples),
        };
        let (Writer { own, streams, .. }, step_frames) = (writer, steady.step_frames);
        let memory = MemoryMap::new(&streams, &rows, banks);
        let mut link = |program, phase| {
            let entry = linker.add(program, phase, &memory);
            if let Err(LinkError::OutOfBounds(access)) = &entry {
                debug_assert!(false, "the JIT wrote a stray {access:?} for {region:?}");
            }
            entry
        };
        let filling = filling.map(|program| link(program, Phase::Filling)).transpose().ok()?;
        let (steady, errands) = (link(steady, Phase::Steady).ok()?, graph.errands);
        kernels.push(Kernel { region, steady, filling, step_frames, own, streams, errands, rows });
    }
    let code = linker.finish()?;
    *in_place = left;
    Some((code, kernels))
}

fn ring_bytes(schedule: &Schedule) -> usize {
    let bytes = |step: &Step| match *step {
        Step::Write(part) if let PartKind::Delay(delay) = &schedule.circuit.parts[part].kind => {
            delay.longest.iter().map(|&longest| Ring::bytes(longest)).sum()
        }
        _ => 0,
    };
    schedule.steps.iter().map(bytes).sum()
}
