//! Where in the envelopes' ranges the patch bends, so that no line steps over a bump or a cycle.

use velour_core::call::Value;
use velour_core::motion::bend;
use velour_patchlang::Mover;

use super::track::{Track, finite_amount};
use crate::instance::LivePatch;

/// A prime, so that no round number of turns looks the same in each cell.
const CELLS: usize = 47;
/// Far more than a line is allowed, which leaves its exact length to the test at its middle.
const MOST_BEND: f64 = 16.0;
/// Params that are tried together stand so many cells apart, or one could undo another.
const STAGGER: usize = 13;

/// Each param's range in equal cells. A cell is tried at its middle when a line first reaches it,
/// at first together with a cell of each other param, since most are straight.
pub(super) struct Terrain {
    ranges: Vec<Range>,
    joint_bends: [Option<f64>; CELLS],
    rate_hz: f64,
}

struct Range {
    mover: Mover,
    ends: [Value; 2],
    amounts: [f64; 2],
    bends: [Option<f64>; CELLS],
}

/// A piece of one param's envelope, in the cells of its range.
pub(super) struct Way {
    range: usize,
    from: f64,
    to: f64,
}

impl Way {
    fn length(&self) -> f64 {
        (self.to - self.from).abs()
    }

    fn cells(&self) -> impl Iterator<Item = usize> + use<> {
        let [first, last] = [self.from, self.to].map(|place| (place as usize).min(CELLS - 1));
        (0..=first.abs_diff(last))
            .map(move |step| if first < last { first + step } else { first - step })
    }
}

impl Terrain {
    /// It leaves out the tracks whose values are not finite quantities.
    pub fn new(tracks: &[Track], rate_hz: f64) -> Self {
        let range = |track: &Track| {
            let mut values: Vec<(f64, &Value)> = track
                .values()
                .map(|value| Some((finite_amount(value, rate_hz)?, value)))
                .collect::<Option<_>>()?;
            values.sort_by(|one, other| one.0.total_cmp(&other.0));
            let (low, high) = (values.first()?, values.last()?);
            (low.0 < high.0).then(|| Range {
                mover: track.mover.clone(),
                ends: [low.1.clone(), high.1.clone()],
                amounts: [low.0, high.0],
                bends: [None; CELLS],
            })
        };
        Self {
            ranges: tracks.iter().filter_map(range).collect(),
            joint_bends: [None; CELLS],
            rate_hz,
        }
    }

    /// The ways of those `tracks` that move from one frame to another.
    pub fn ways(&self, tracks: &[Track], start: u64, end: u64) -> Vec<Way> {
        let way = |track: &Track| {
            let range = self.ranges.iter().position(|range| range.mover == track.mover)?;
            let [low, high] = self.ranges[range].amounts;
            let place = |frame: u64| {
                Some(
                    (finite_amount(&track.at(frame as f64).1, self.rate_hz)? - low) / (high - low)
                        * CELLS as f64,
                )
            };
            Some(Way { range, from: place(start)?, to: place(end)? })
        };
        tracks.iter().filter_map(way).filter(|way| way.length() > 0.0).collect()
    }

    /// The share of `way` that one line may take. One of over `most_cells` is too fast to look into.
    pub fn reach(&mut self, live: &mut LivePatch, way: &Way, most_cells: f64) -> f64 {
        let mut allowed = way.length();
        for cell in way.cells().filter(|_| way.length() <= most_cells) {
            let distance = (cell as f64 + 0.5 - way.from).abs() - 0.5;
            if distance >= allowed {
                break;
            }
            let bend = self.bend(live, way.range, cell);
            if bend > 1.0 {
                allowed = allowed.min((MOST_BEND / bend).sqrt().max(distance).max(1.0));
            }
        }
        allowed / way.length()
    }

    /// Whether a line along `way` can be too far off, by the cells that have been found to bend.
    pub fn may_bend(&self, way: &Way) -> bool {
        let mut bends = way.cells().filter_map(|cell| self.ranges[way.range].bends[cell]);
        // A corner's bend shrinks only as the length does.
        bends.any(|bend| bend * way.length().min(1.0) > 1.0)
    }

    fn bend(&mut self, live: &mut LivePatch, range: usize, cell: usize) -> f64 {
        if let Some(bend) = self.ranges[range].bends[cell] {
            return bend;
        }
        let joint = (cell + (CELLS - STAGGER) * range) % CELLS;
        let all: Vec<_> = (0..self.ranges.len())
            .map(|range| (range, (joint + STAGGER * range) % CELLS))
            .collect();
        let mut bend =
            self.joint_bends[joint].or_else(|| self.try_cells(live, &all)).unwrap_or(f64::INFINITY);
        self.joint_bends[joint] = Some(bend);
        if bend > 1.0 && all.len() > 1 {
            bend = self.try_cells(live, &[(range, cell)]).unwrap_or(f64::INFINITY);
        }
        *self.ranges[range].bends[cell].insert(bend)
    }

    /// `None` if a value does not compile, which is reported when its time comes.
    fn try_cells(&self, live: &mut LivePatch, cells: &[(usize, usize)]) -> Option<f64> {
        let [first, middle, last] = [0.0, 0.5, 1.0].map(|within| {
            let value = |&(range, cell): &(usize, usize)| {
                let Range { mover, ends: [low, high], .. } = &self.ranges[range];
                Some((mover.clone(), low.towards(high, (cell as f64 + within) / CELLS as f64)?))
            };
            live.foresee(cells.iter().filter_map(value)).ok()
        });
        let tried = [first?, middle?, last?];
        Some(bend(tried.each_ref().map(|foreseen| &foreseen.patch.program), f64::INFINITY))
    }
}
