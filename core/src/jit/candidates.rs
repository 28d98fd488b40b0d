//! Builds an SLP program for each packing, with and without pipelining, and keeps the fastest.

use super::dataflow::{Dataflow, StateLine, StateOwner};
use super::program::Program;
use super::program_builder::ProgramBuilder;
use super::row_layout::{Packing, RowLayout};
use super::slp::{self, PipelinePhase};
use super::{cost_model, pipelining};
use crate::contract::LANES;

/// The SLP vectoriser recurses, so a deeper graph stays scalar.
const MAX_PACKED_DEPTH: usize = 160;
/// From this many stages on, pipelining with contiguous packing always wins.
const LONG_SERIES: usize = 8;
/// The cost of an iteration of the prologue, relative to the steady state.
const PROLOGUE_COST: f32 = 1.4;

/// Where a kernel keeps its state: each iteration fills one row, in which each line has a slot.
#[derive(Default)]
pub(crate) struct RowPlan {
    pub lines: Vec<LineSlot>,
    pub row_samples: usize,
    /// How many rows back it reads.
    pub reach: usize,
    /// The extra iterations that pipelining adds to a run.
    pub stages: usize,
}

impl RowPlan {
    /// The samples before the first row and after the last. A vector that is loaded for one of its
    /// lanes can reach into them.
    pub const PADDING: usize = LANES;
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct LineSlot {
    pub owner: StateOwner,
    pub slot: usize,
    /// Its pipeline stage: each of its samples lies this many rows after that of its frame.
    pub stage: usize,
    pub is_monitored: bool,
}

pub(super) struct Candidate {
    pub steady: Program,
    pub prologue: Option<Program>,
    pub builder: ProgramBuilder,
    pub rows: RowPlan,
}

/// `run_samples` is the usual length of a run, which the prologue has to pay off in.
pub(super) fn fastest(graph: &Dataflow, run_samples: usize) -> Candidate {
    let pipelined = pipelining::pipelined(graph);
    let is_settled = pipelined
        .as_ref()
        .is_some_and(|pipelined| (LONG_SERIES..=run_samples / 2).contains(&pipelined.stages()));
    let mut best: Option<(f32, &Dataflow, RowLayout, ProgramBuilder, Program)> = None;
    for graph in pipelined.iter().chain((!is_settled).then_some(graph)) {
        let steps = run_samples as f32 + PROLOGUE_COST * graph.stages() as f32;
        let packings =
            [Packing::Contiguous, Packing::Strided, Packing::WithOutputs, Packing::Scalar];
        let mut tried = None;
        for &packing in &packings[if graph.nodes.depth() > MAX_PACKED_DEPTH { 3 } else { 0 }..] {
            let is_beaten =
                |cycles: f32| best.as_ref().is_some_and(|best| best.0 <= steps * cycles);
            if matches!(packing, Packing::Strided | Packing::WithOutputs) && is_settled {
                continue;
            }
            let layout = RowLayout::new(graph, packing);
            let is_futile = match packing {
                Packing::Scalar => is_beaten(cost_model::min_scalar_cycles(graph)),
                Packing::WithOutputs => !layout.has_outputs_among_lines(),
                _ => !layout.is_packed() || tried.as_ref() == Some(&layout.slots),
            };
            if is_futile {
                continue;
            }
            tried = Some(layout.slots.clone());
            let mut builder = ProgramBuilder::new(graph, packing.mode());
            let program = slp::write(graph, &layout, &mut builder, PipelinePhase::Steady);
            let cycles = cost_model::cycles(&program);
            if !is_beaten(cycles) {
                best = Some((steps * cycles, graph, layout, builder, program));
            }
        }
    }
    let (_, graph, layout, mut builder, mut steady) = best.expect("one way is always tried");
    let stages = graph.stages();
    let prologue =
        (stages > 0).then(|| slp::write(graph, &layout, &mut builder, PipelinePhase::Prologue));
    // The prologue has added constants, and spill slots must come after those.
    steady.scratch_samples = builder.scratch.len();
    let kept = |(line, &slot): (&StateLine, &usize)| LineSlot {
        owner: line.owner,
        slot,
        stage: line.stage,
        is_monitored: line.is_monitored,
    };
    let rows = RowPlan {
        lines: graph.lines.iter().zip(&layout.slots).map(kept).collect(),
        row_samples: layout.row_samples,
        reach: graph.oldest_reads().into_iter().fold(1, usize::max),
        stages,
    };
    Candidate { steady, prologue, builder, rows }
}
