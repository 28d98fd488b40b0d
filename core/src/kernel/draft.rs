//! Tries the ways to run a graph a frame at a time, and keeps the quickest.

use super::across::{self, Phase};
use super::graph::{Graph, Line, Owner};
use super::layout::{Layout, Packing};
use super::program::{Program, Writer};
use super::{cost, skew};
use crate::contract::LANES;

/// Lanes are lined up by recursion, so a deeper graph takes one signal at a time.
const DEEPEST_PACKED: usize = 160;
/// From so many stages on, it is sure to pay to skew them and to pack them in order.
const LONG_SERIES: usize = 8;
/// What a step costs more while the stages are filled.
const FILLING_COST: f32 = 1.4;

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

impl RowPlan {
    /// The samples before the first row and after the last. A vector that is loaded for one of its
    /// lanes can reach into them.
    pub const PADDING: usize = LANES;
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct KeptLine {
    pub owner: Owner,
    pub slot: usize,
    /// Its samples lie so many rows after their frames'.
    pub stage: usize,
    pub is_watched: bool,
}

pub(super) struct Draft {
    pub steady: Program,
    pub filling: Option<Program>,
    pub writer: Writer,
    pub rows: RowPlan,
}

/// Writes `graph` out in each way that could suit it.
pub(super) fn quickest(graph: &Graph, run_samples: usize) -> Draft {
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
            if packing == Packing::Dealt && is_settled {
                continue;
            }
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
    let kept = |(line, &slot): (&Line, &usize)| KeptLine {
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
