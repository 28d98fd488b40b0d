//! Where in an envelope's range the patch bends, so that no line steps over a bump or a cycle.

use velour_core::call::Value;
use velour_core::motion::bend;
use velour_patchlang::Mover;

use crate::instance::LivePatch;

/// A prime, so that no round number of turns looks the same in each cell.
const CELLS: usize = 47;
/// Far more than a line is allowed, which leaves its exact length to the test at its middle.
const MOST_BEND: f64 = 16.0;

/// A param's range in equal cells, each tried once at its middle when a line first reaches it.
pub(super) struct Terrain {
    ends: [Value; 2],
    amounts: [f64; 2],
    rate_hz: f64,
    bends: [Option<f64>; CELLS],
}

impl Terrain {
    /// `None` unless the values are finite quantities that differ.
    pub fn new<'a>(values: impl Iterator<Item = &'a Value>, rate_hz: f64) -> Option<Self> {
        let mut values: Vec<(f64, &Value)> =
            values.map(|value| Some((amount(value, rate_hz)?, value))).collect::<Option<_>>()?;
        values.sort_by(|one, other| one.0.total_cmp(&other.0));
        let (low, high) = (values.first()?, values.last()?);
        (low.0 < high.0).then(|| Self {
            ends: [low.1.clone(), high.1.clone()],
            amounts: [low.0, high.0],
            rate_hz,
            bends: [None; CELLS],
        })
    }

    /// The share of the way between two values that one line may take. A way of more than
    /// `most_cells` is too fast to be looked into.
    pub fn reach(
        &mut self,
        live: &mut LivePatch,
        mover: &Mover,
        way: [&Value; 2],
        most_cells: f64,
    ) -> f64 {
        let Some([from, to]) = self.places(way) else { return 1.0 };
        let length = (to - from).abs();
        if length == 0.0 || length > most_cells {
            return 1.0;
        }
        let [first, last] = [from, to].map(cell_at);
        let mut allowed = length;
        for step in 0..=first.abs_diff(last) {
            let cell = if first < last { first + step } else { first - step };
            let distance = (cell as f64 + 0.5 - from).abs() - 0.5;
            if distance >= allowed {
                break;
            }
            let bend = self.bends[cell].or_else(|| self.try_cell(live, mover, cell)).unwrap_or(0.0);
            self.bends[cell] = Some(bend);
            if bend > 1.0 {
                allowed = allowed.min((MOST_BEND / bend).sqrt().max(distance).max(1.0));
            }
        }
        allowed / length
    }

    /// Whether a line between two values can be too far off, by the cells that have been tried.
    pub fn may_bend(&self, way: [&Value; 2]) -> bool {
        let Some([from, to]) = self.places(way) else { return false };
        let cells = &self.bends[cell_at(from.min(to))..=cell_at(from.max(to))];
        // A corner's bend shrinks only as the length does.
        cells.iter().flatten().any(|bend| bend * (to - from).abs() > 1.0)
    }

    /// Whether any bend has been found.
    pub fn is_bent(&self) -> bool {
        self.bends.iter().flatten().any(|&bend| bend > 1.0)
    }

    fn places(&self, way: [&Value; 2]) -> Option<[f64; 2]> {
        let [low, high] = self.amounts;
        let place =
            |value| Some((amount(value, self.rate_hz)? - low) / (high - low) * CELLS as f64);
        Some([place(way[0])?, place(way[1])?])
    }

    /// A value that does not compile is reported when its time comes.
    fn try_cell(&self, live: &mut LivePatch, mover: &Mover, cell: usize) -> Option<f64> {
        let [first, middle, last] = [0.0, 0.5, 1.0].map(|within| {
            let value =
                self.ends[0].towards(&self.ends[1], (cell as f64 + within) / CELLS as f64)?;
            live.foresee([(mover.clone(), value)]).ok()
        });
        let tried = [first?, middle?, last?];
        Some(bend(tried.each_ref().map(|foreseen| &foreseen.patch.program), f64::INFINITY))
    }
}

fn cell_at(place: f64) -> usize {
    (place as usize).min(CELLS - 1)
}

fn amount(value: &Value, rate_hz: f64) -> Option<f64> {
    match value {
        Value::Quantity(quantity) if !quantity.is_infinite() => Some(quantity.amount_at(rate_hz)),
        _ => None,
    }
}
