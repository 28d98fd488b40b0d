//! Calibrates the fitted patch's `decay` param against its measured T30.
//!
//! The early part and the layers keep their places when the networks' decay is stretched, so T30 is not
//! proportional to the stretch. It is measured over the param's range, and the patch follows
//! straight lines through those points, with both on logarithmic scales.

use velour_core::data::to_significant_digits;
use velour_files::Result;

use crate::parallel;

/// The range of `decay`, unless the room's is near an end. Above it, a render cannot show a T30.
const SHORTEST_S: f64 = 0.1;
const LONGEST_S: f64 = 60.0;
/// Under this, the range ends where the channels no longer agree within the ratio.
const ALWAYS_S: f64 = 0.25;
const MAX_SPREAD: f64 = 1.16;
/// The first channel is never further than this ratio from `decay`.
const MAX_OFFSET: f64 = 1.05;
/// The ratios between the stretches that are tried first, downwards and upwards.
const STEPS: [f64; 2] = [0.7, 2.0];
/// From this decay up, the ratio is the second.
const LONG_S: f64 = 4.0;
const LONG_STEP: f64 = 4.0;
const MAX_STEPS: usize = 16;
/// A stretch is tried between two others, and more while the line through those misses by this share.
const TOLERANCE: f64 = 0.02;
const MAX_DEPTH: usize = 3;
/// The logarithm of the smallest ratio between the decays of two rows.
const MIN_GAP: f64 = 0.04;

/// Under this decay the early part rules, and T30 can be erratic. The table is checked there in steps of
/// this ratio, and the range ends before it first misses by this share.
const CHECKED_BELOW_S: f64 = 0.3;
const CHECK_STEP: f64 = 0.93;
const MAX_MISS: f64 = 0.09;

/// Renders the patch at a stretch, and gives the T30 of each channel that has one.
pub type MeasureT30<'a> = dyn Fn(f64) -> Result<Vec<f64>> + Sync + 'a;

#[derive(Clone, Copy)]
struct DecayPoint {
    stretch: f64,
    decay_s: f64,
    /// The longest T30 of the channels over the shortest.
    spread: f64,
}

pub struct DecayTable {
    /// At a stretch of 1.
    own: DecayPoint,
    /// From there outwards: the shorter decays, and the longer.
    sides: [Vec<DecayPoint>; 2],
    /// The lower end of the range.
    shortest_s: f64,
}

impl DecayTable {
    /// `guess_s` stands in for a T30 that cannot be measured.
    pub fn new(measure: &MeasureT30<'_>, guess_s: f64) -> Result<Self> {
        let own = row(measure, 1.0)?.unwrap_or(DecayPoint {
            stretch: 1.0,
            decay_s: rounded(guess_s),
            spread: 1.0,
        });
        let mut sides = [Vec::new(), Vec::new()];
        for (side, rows) in
            sides.iter_mut().zip(parallel::map(&STEPS, |&step| walk(measure, own, step)))
        {
            *side = rows?;
        }
        if sides[1].is_empty() {
            sides[1].push(DecayPoint { stretch: 2.0, decay_s: 2.0 * own.decay_s, ..own });
        }
        let shortest_s = shortest_true_s(measure, own, &sides[0])?;
        Ok(Self { own, sides, shortest_s })
    }

    /// Declares `decay`, and defines `stretch`.
    pub fn statements(&self) -> String {
        let Self { own, sides, shortest_s } = self;
        let mut factors = Vec::new();
        for (rows, function) in sides.iter().zip(["min", "max"]) {
            // Each factor is 1 up to its row, and turns the line there towards the next.
            let (mut last, mut last_power) = (own, 0.0);
            for row in rows {
                let power = (row.stretch / last.stretch).ln() / (row.decay_s / last.decay_s).ln();
                let power = (power * 1e3).round() / 1e3;
                factors.push(format!(
                    "{function}(1, decay / {}s) ^ {:.3}",
                    last.decay_s,
                    power - last_power
                ));
                (last, last_power) = (row, power);
            }
        }
        let (longest, longest_s) = (sides[1].last().unwrap_or(own), ends_s(own.decay_s).1);
        format!(
            "param decay = {}s in {}s..{}s  # Its T30 at 1 kHz.\n\
             let stretch = {}  # Gives that T30, as measured.\n",
            own.decay_s,
            shortest_s,
            longest.decay_s.min(longest_s),
            factors.join(" * "),
        )
    }
}

fn ends_s(default_s: f64) -> (f64, f64) {
    (SHORTEST_S.min(rounded(default_s / 2.0)), LONGEST_S.max(rounded(2.0 * default_s)))
}

/// The shortest decay down to which the lines through `own` and the `shorter` rows are true.
fn shortest_true_s(
    measure: &MeasureT30<'_>,
    own: DecayPoint,
    shorter: &[DecayPoint],
) -> Result<f64> {
    let rows = [&[own], shorter].concat();
    let end_s = rows[rows.len() - 1].decay_s.max(ends_s(own.decay_s).0);
    let mut true_s = CHECKED_BELOW_S.min(own.decay_s).max(end_s);
    // Channels that differ in the room differ in the patch too.
    let channels = if own.spread > MAX_SPREAD { 1 } else { usize::MAX };
    while true_s > end_s {
        let decay_s = rounded(true_s * CHECK_STEP).max(end_s);
        let below = rows.partition_point(|row| row.decay_s > decay_s);
        let (upper, lower) = (rows[below - 1], rows[below]);
        let share = (decay_s / upper.decay_s).ln() / (lower.decay_s / upper.decay_s).ln();
        let times_s = measure(upper.stretch * (lower.stretch / upper.stretch).powf(share))?;
        let misses = |time_s: &f64| (time_s / decay_s - 1.0).abs() > MAX_MISS;
        if times_s.is_empty() || times_s.iter().take(channels).any(misses) {
            break;
        }
        true_s = decay_s;
    }
    Ok(true_s)
}

/// The rows from `own` outwards, without it. Each decay lies beyond the one before.
fn walk(measure: &MeasureT30<'_>, own: DecayPoint, step: f64) -> Result<Vec<DecayPoint>> {
    let (shortest_s, longest_s) = ends_s(own.decay_s);
    let (mut tried, mut stretch) = (vec![own], 1.0);
    for _ in 0..MAX_STEPS {
        let last = tried[tried.len() - 1];
        if last.decay_s <= shortest_s && step < 1.0 || last.decay_s >= longest_s && step > 1.0 {
            break;
        }
        // A long decay is nearly proportional to the stretch, and slow to render.
        let is_long = step > 1.0 && last.decay_s > LONG_S.max(own.decay_s);
        stretch = rounded(
            stretch * if is_long { (1.1 * longest_s / last.decay_s).min(LONG_STEP) } else { step },
        );
        let Some(next) = row(measure, stretch)? else { continue };
        fill(measure, [last, next], MAX_DEPTH, &mut tried)?;
        tried.push(next);
    }
    let mut rows = vec![own];
    for row in tried {
        let last = rows[rows.len() - 1];
        if last.decay_s <= ALWAYS_S && step < 1.0 && row.spread > MAX_SPREAD.max(own.spread) {
            break;
        }
        if (row.decay_s / last.decay_s).ln() * (step - 1.0).signum() > MIN_GAP {
            rows.push(row);
        }
    }
    Ok(rows.split_off(1))
}

/// Adds the rows that are needed between two.
fn fill(
    measure: &MeasureT30<'_>,
    [one, other]: [DecayPoint; 2],
    depth: usize,
    rows: &mut Vec<DecayPoint>,
) -> Result<()> {
    let Some(middle) = row(measure, rounded((one.stretch * other.stretch).sqrt()))? else {
        return Ok(());
    };
    if (middle.decay_s / (one.decay_s * other.decay_s).sqrt() - 1.0).abs() > TOLERANCE {
        if depth > 0 {
            fill(measure, [one, middle], depth - 1, rows)?;
        }
        rows.push(middle);
        if depth > 0 {
            fill(measure, [middle, other], depth - 1, rows)?;
        }
    }
    Ok(())
}

fn row(measure: &MeasureT30<'_>, stretch: f64) -> Result<Option<DecayPoint>> {
    let times_s = measure(stretch)?;
    Ok(times_s.first().map(|&first_s| {
        let [shortest_s, longest_s] =
            [f64::min, f64::max].map(|pick| times_s.iter().copied().fold(first_s, pick));
        let middle_s =
            shortest_s.midpoint(longest_s).clamp(first_s / MAX_OFFSET, first_s * MAX_OFFSET);
        DecayPoint { stretch, decay_s: rounded(middle_s), spread: longest_s / shortest_s }
    }))
}

fn rounded(value: f64) -> f64 {
    to_significant_digits(value, 3)
}
