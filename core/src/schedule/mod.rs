//! The scheduler: drops dead parts, fuses, orders the feedback loops and allocates buffers.
//!
//! Time is counted in ticks, the finest grid that holds the samples of every rate in the circuit.

mod buffers;
mod fission;
mod fuse;
mod lanes;
mod loops;
mod reassociate;
mod step;
mod tap_poles;

use foldhash::{HashMap, HashSet};
use std::collections::BTreeMap;
use std::ops::Range;

pub(crate) use fuse::{MAX_IN_SERIES, MAX_PIPELINED_CHANNELS};
use num_integer::Integer;
pub(crate) use step::period;
pub use step::{Loop, Step};

use self::fission::Slice;
use self::step::Cascade;
use crate::circuit::{Channel, Circuit};
use crate::contract::MAX_FRAMES;
use crate::rate::RateRatio;

/// The most frames in one pass over the schedule: sixteen channels of a few signals then fit the
/// first-level cache.
const PASS_FRAMES: u64 = 128;

/// A circuit's steps in running order, and the buffers that they use.
#[derive(Clone, Debug)]
pub struct Schedule {
    /// The circuit after fusion. Parts keep their numbers, and so their identities.
    pub circuit: Circuit,
    pub steps: Vec<Step>,
    pub loops: Vec<Loop>,
    /// The filters, or their variants, that run as one step. The key is the last stage of the first
    /// chain.
    pub cascades: HashMap<usize, Cascade>,
    /// The buffer of each part's first channel; the other channels follow it.
    pub first_buffer: Vec<usize>,
    pub buffers: usize,
    /// How often each channel is read.
    pub readers: HashMap<Channel, usize>,
    pub ticks_per_frame: u64,
    /// The most frames in one pass over the steps.
    pub pass_frames: usize,
    /// The delays whose rings are borrowed from another engine, which needs more history than this
    /// one.
    pub(crate) lent_delays: HashSet<usize>,
    /// For each filter that runs the poles of a tap, the tap's delay.
    pub(crate) tap_poles: HashMap<usize, usize>,
    /// The parts that loop fission has made.
    pub(crate) slices: BTreeMap<usize, Slice>,
}

impl Schedule {
    /// As an engine runs it. [`Self::new`] has the sums as the patch wrote them.
    pub fn reassociated(circuit: &Circuit) -> Self {
        let mut circuit = reassociate::reassociate(circuit);
        let slices = fission::split_banks(&mut circuit);
        let tap_poles = tap_poles::split_off(&mut circuit);
        Self { tap_poles, slices, ..Self::new(&circuit) }
    }

    /// For each part, whether reassociation changes it.
    pub(crate) fn reassociated_parts(circuit: &Circuit) -> Vec<bool> {
        let reassociated = reassociate::reassociate(circuit);
        let pairs = circuit.parts.iter().zip(&reassociated.parts);
        pairs.map(|(old, new)| old.inputs != new.inputs).collect()
    }

    pub fn new(circuit: &Circuit) -> Self {
        let mut circuit = fuse::sums(circuit);
        let mut cascades = fuse::cascades(&mut circuit);

        let live = circuit.live_parts();
        let rates =
            || (0..live.len()).filter(|&part| live[part]).map(|part| circuit.parts[part].rate);
        let ticks_per_frame = rates().fold(1, |ticks: u64, rate| ticks.lcm(rate.numer()));
        let fastest = rates().fold(RateRatio::ONE, RateRatio::max);
        let pass_frames = (fastest.recip() * MAX_FRAMES as u64).to_integer().clamp(1, PASS_FRAMES);

        let (steps, loops) = loops::order(&circuit, &live, ticks_per_frame, pass_frames);
        let steps = lanes::pack(&mut circuit, &mut cascades, &steps);
        let (first_buffer, buffers) = buffers::plan(&circuit, &live, &steps, std::iter::empty());
        let pass_frames = pass_frames as usize;
        Self {
            readers: fuse::count_readers(&circuit),
            circuit,
            steps,
            loops,
            cascades,
            first_buffer,
            buffers,
            ticks_per_frame,
            pass_frames,
            lent_delays: HashSet::default(),
            tap_poles: HashMap::default(),
            slices: BTreeMap::new(),
        }
    }

    /// The part of the given circuit whose state `part` runs. It is the one that a reload knows.
    pub(crate) fn origin(&self, part: usize) -> usize {
        let sliced = self.slices.get(&part).map(|slice| slice.part);
        sliced.or(self.tap_poles.get(&part).copied()).unwrap_or(part)
    }

    pub(crate) fn parts_in_loops(&self) -> HashSet<usize> {
        self.loops.iter().flat_map(|found| found.parts.iter().copied()).collect()
    }

    /// Plans the buffers again, so that each of these runs of steps can be done in any order.
    pub(crate) fn hold_inputs(&mut self, live: &[bool], runs: impl Iterator<Item = Range<usize>>) {
        (self.first_buffer, self.buffers) = buffers::plan(&self.circuit, live, &self.steps, runs);
    }

    /// The buffer that holds `channel`.
    pub fn buffer(&self, channel: Channel) -> usize {
        self.first_buffer[channel.part] + channel.index
    }
}
