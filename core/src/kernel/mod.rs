//! Compiles runs of a schedule's steps to machine code, which gives the interpreter's bits.
//!
//! A region is traced into a graph of single samples. That is laid out in vectors, either along
//! time or across like signals, and then given registers and encoded.

mod across;
mod along;
mod code;
mod cost;
mod graph;
mod layout;
mod program;
mod regions;
mod registers;
mod skew;
mod trace;
mod work;
mod x86;

use foldhash::HashSet;

use self::across::Phase;
pub(crate) use self::along::BankLayout;
use self::along::Lines;
use self::code::Linker;
pub(crate) use self::code::{Code, Entry, Memory};
use self::graph::Graph;
pub(crate) use self::graph::{Errand, Owner, Stream};
use self::layout::{Layout, Packing};
pub(crate) use self::program::{PEAKS, STEPS, WIDTH};
use self::program::{Program, Writer};
pub(crate) use self::regions::{Lanes, Region, SHORT_RUN};
pub(crate) use self::skew::MOST_STAGES;
use self::trace::Surroundings;
use crate::circuit::{Channel, PartKind};
use crate::contract::Ring;
use crate::schedule::{Schedule, Step};

/// Lanes are lined up by recursion, so a deeper graph takes one signal at a time.
const DEEPEST_PACKED: usize = 160;
/// About a second-level cache.
const CACHE_BYTES: usize = 512 << 10;
/// From so many stages on, skewing is sure to pay.
const LONG_SERIES: usize = 8;
/// What a step costs more while the stages are filled.
const FILLING_COST: f32 = 1.4;

/// A region in machine code, and what that must be given.
pub(crate) struct Kernel {
    pub region: Region,
    pub steady: Entry,
    /// For the first steps of a run, if it has stages.
    pub filling: Option<Entry>,
    /// The start of its own memory.
    pub own: Vec<f32>,
    /// What each of its pointers points to.
    pub streams: Vec<Stream>,
    pub errands: Vec<Errand>,
    pub rows: RowPlan,
}

/// Where a kernel keeps its lines: each step fills one row, in which each line has a slot.
#[derive(Default)]
pub(crate) struct RowPlan {
    pub lines: Vec<KeptLine>,
    pub row_samples: usize,
    /// How many rows back it reads.
    pub reach: usize,
    /// How many steps a run takes more than it has frames.
    pub stages: usize,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct KeptLine {
    pub owner: Owner,
    pub slot: usize,
    /// Its samples lie so many rows after their frames'.
    pub stage: usize,
    pub is_watched: bool,
}

/// The kernels in the order of their steps, or `None` if this system allows no machine code.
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
        let filling = match filling {
            Some(program) => Some(linker.add(program)?),
            None => None,
        };
        let (steady, Writer { own, streams, .. }) = (linker.add(steady)?, writer);
        kernels.push(Kernel {
            region,
            steady,
            filling,
            own,
            streams,
            errands: graph.errands,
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
            delay.longest.iter().map(|&longest| Ring::bytes(longest)).sum()
        }
        _ => 0,
    };
    schedule.steps.iter().map(bytes).sum()
}

struct Draft {
    steady: Program,
    filling: Option<Program>,
    writer: Writer,
    rows: RowPlan,
}

/// Writes `graph` out in each way that could suit it.
fn quickest(graph: &Graph, run_samples: usize) -> Draft {
    let skewed = skew::skewed(graph);
    let is_settled = skewed
        .as_ref()
        .is_some_and(|skewed| (LONG_SERIES..=run_samples / 2).contains(&skewed.stages()));
    let mut best: Option<(f32, &Graph, Layout, Writer, Program)> = None;
    for graph in skewed.iter().chain((!is_settled).then_some(graph)) {
        let steps = run_samples as f32 + FILLING_COST * graph.stages() as f32;
        let packings = [Packing::Adjacent, Packing::Dealt, Packing::Single];
        let mut tried = Vec::new();
        for &packing in &packings[if graph.nodes.depth() > DEEPEST_PACKED { 2 } else { 0 }..] {
            let is_beaten =
                |cycles: f32| best.as_ref().is_some_and(|best| best.0 <= steps * cycles);
            let layout = Layout::new(graph, packing);
            let is_futile = match packing {
                Packing::Single => is_beaten(cost::fewest_scalar_cycles(graph)),
                _ => layout.packs.len() == graph.lines.len() || layout.slots == tried,
            };
            if is_futile {
                continue;
            }
            tried.clone_from(&layout.slots);
            let mut writer = Writer::new(graph, packing.breadth());
            let program = across::write(graph, &layout, &mut writer, Phase::Steady);
            let cycles = cost::cycles(&program);
            if std::env::var_os("KDEBUG").is_some() {
                eprintln!(
                    "{packing:?} stages {} instrs {} cycles {cycles}",
                    graph.stages(),
                    program.instructions.len()
                );
            }
            if !is_beaten(cycles) {
                best = Some((steps * cycles, graph, layout, writer, program));
            }
        }
    }
    let (_, graph, layout, mut writer, mut steady) = best.expect("one way is always tried");
    let stages = graph.stages();
    let filling = (stages > 0).then(|| across::write(graph, &layout, &mut writer, Phase::Filling));
    // Both programs set values aside after the constants of both.
    steady.own_samples = writer.own.len();
    let kept = |(line, &slot): (&graph::Line, &usize)| KeptLine {
        owner: line.owner,
        slot,
        stage: line.stage,
        is_watched: line.is_watched,
    };
    let rows = RowPlan {
        lines: graph.lines.iter().zip(&layout.slots).map(kept).collect(),
        row_samples: layout.row_samples,
        reach: graph.oldest_reads().into_iter().fold(1, usize::max),
        stages,
    };
    Draft { steady, filling, writer, rows }
}
