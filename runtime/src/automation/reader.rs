//! Reads an automation lane at the frames of a running engine.

use std::cell::Cell;

use velour_core::call::Value;
use velour_core::data::{Quantity, fingerprint, snap};
use velour_core::reload::FADE_S;
use velour_patchlang::ParamId;

use super::lane::{Lane, LaneShape, amount};
use crate::instance::ParamChange;

/// Points are left out where that is off by less than this share of the envelope's height.
const NEGLIGIBLE: f64 = 2e-5;
/// A corner between two frames needs both of them, if the slope changes by this share of the height.
const SHARP_CORNER: f64 = 2e-4;
/// A whole number's way to the next point has at most this many steps.
const MAX_STEPS: f64 = 4096.0;

pub(super) struct LaneReader {
    pub param_id: ParamId,
    /// Frames, which need not be whole, and values.
    points: Vec<(f64, Value)>,
    /// The points that the next one differs from.
    departures: Vec<usize>,
    /// The frames at which a line must end.
    corners: Vec<u64>,
    is_held: bool,
    /// In those three lists.
    cursors: [Cursor; 3],
}

/// Where the last search in a sorted list ended. Time moves on, so the next mostly ends near there.
#[derive(Default)]
struct Cursor(Cell<usize>);

impl Cursor {
    /// As `partition_point`.
    fn seek<T>(&self, items: &[T], is_before: impl Fn(&T) -> bool) -> usize {
        let mut index = self.0.get();
        while index > 0 && !is_before(&items[index - 1]) {
            index -= 1;
        }
        index += items[index..].iter().take_while(|item| is_before(item)).count();
        self.0.set(index);
        index
    }
}

impl LaneReader {
    /// The engine's first frame is at `origin_s`.
    pub fn new(lane: &Lane, rate_hz: f64, origin_s: f64) -> Self {
        let in_frames = |(time, value): &(Quantity, Value)| {
            (snap((time.amount_at(rate_hz) - origin_s) * rate_hz), value.clone())
        };
        let mut points: Vec<(f64, Value)> =
            lane.automated.envelope.points().iter().map(in_frames).collect();
        let amounts = |points: &[(f64, Value)]| -> Option<Vec<(f64, f64)>> {
            points
                .iter()
                .map(|(frame, value)| Some((*frame, finite_amount(value, rate_hz)?)))
                .collect()
        };
        match (lane.shape, amounts(&points)) {
            (LaneShape::Whole, _) => points = whole_steps(&points, FADE_S * rate_hz),
            (LaneShape::Line, Some(amounts)) => {
                points = needed(&amounts).into_iter().map(|index| points[index].clone()).collect()
            }
            _ => {}
        }
        let differs =
            |&index: &usize| fingerprint(&points[index].1) != fingerprint(&points[index + 1].1);
        let departures = (0..points.len() - 1).filter(differs).collect();
        let corners = corners(&points, amounts(&points));
        Self {
            param_id: lane.param_id().clone(),
            points,
            departures,
            corners,
            is_held: lane.shape != LaneShape::Line,
            cursors: Default::default(),
        }
    }

    pub fn at(&self, frame: f64) -> Value {
        let next = self.cursors[0].seek(&self.points, |point| point.0 <= frame);
        let (start, from) = &self.points[next.saturating_sub(1)];
        let ahead = self.points.get(next).filter(|_| next > 0 && !self.is_held);
        let between = ahead.and_then(|(end, to)| from.towards(to, (frame - start) / (end - start)));
        between.unwrap_or_else(|| from.clone())
    }

    pub fn change_at(&self, frame: u64) -> ParamChange {
        ParamChange::Override(self.param_id.clone(), self.at(frame as f64))
    }

    /// The first frame from `frame` on at which it sets out, or if it is held, has a new value.
    pub fn next_move(&self, frame: u64) -> Option<u64> {
        let arrival = |index: usize| self.points[index + 1].0.ceil();
        let is_over = |&index: &usize| arrival(index) + f64::from(self.is_held) <= frame as f64;
        let index = *self.departures.get(self.cursors[1].seek(&self.departures, is_over))?;
        Some(frame.max(if self.is_held { arrival(index) } else { self.points[index].0 } as u64))
    }

    pub fn corners_after(&self, frame: u64) -> &[u64] {
        &self.corners[self.cursors[2].seek(&self.corners, |&corner| corner <= frame)..]
    }

    /// The frames at which it sets out from rest.
    pub fn starts(&self) -> impl Iterator<Item = u64> {
        let is_from_rest =
            |place: &usize| *place == 0 || self.departures[place - 1] + 1 < self.departures[*place];
        (0..self.departures.len())
            .filter(is_from_rest)
            .map(|place| self.points[self.departures[place]].0 as u64)
    }

    /// The frame from which it rests for good.
    pub fn end(&self) -> u64 {
        self.departures.last().map_or(0, |&index| self.points[index + 1].0.ceil() as u64)
    }
}

/// `None` for `inf`, and for what is no quantity.
fn finite_amount(value: &Value, rate_hz: f64) -> Option<f64> {
    match value {
        Value::Quantity(quantity) if !quantity.is_infinite() => Some(quantity.amount_at(rate_hz)),
        _ => None,
    }
}

fn height(points: &[(f64, f64)]) -> f64 {
    let amounts = points.iter().map(|point| point.1);
    amounts.clone().fold(f64::MIN, f64::max) - amounts.fold(f64::MAX, f64::min)
}

/// The points to keep of a table that may have one for each sample: a line from the last one kept
/// goes on for as long as it passes all others closely.
fn needed(points: &[(f64, f64)]) -> Vec<usize> {
    let (error, mut kept, mut slopes) =
        (NEGLIGIBLE * height(points), vec![0], (f64::MIN, f64::MAX));
    for index in 1..points.len() {
        let slope = |from: usize, off: f64| {
            (points[index].1 + off - points[from].1) / (points[index].0 - points[from].0)
        };
        let mut anchor = kept[kept.len() - 1];
        // Where it rests, it rests exactly.
        let is_edge = index > 1
            && (points[index].1 == points[index - 1].1)
                != (points[index - 1].1 == points[index - 2].1);
        if anchor + 1 < index && (is_edge || !(slopes.0..=slopes.1).contains(&slope(anchor, 0.0))) {
            (anchor, slopes) = (index - 1, (f64::MIN, f64::MAX));
            kept.push(anchor);
        }
        slopes = (slopes.0.max(slope(anchor, -error)), slopes.1.min(slope(anchor, error)));
    }
    kept.extend((points.len() > 1).then_some(points.len() - 1));
    kept
}

fn corners(points: &[(f64, Value)], amounts: Option<Vec<(f64, f64)>>) -> Vec<u64> {
    let amounts = amounts.unwrap_or_default();
    let slope = |index: usize| {
        Some((amounts.get(index)?, amounts.get(index.checked_sub(1)?)?))
            .map(|(to, from)| (to.1 - from.1) / (to.0 - from.0))
    };
    let sharp = SHARP_CORNER * height(&amounts);
    let mut corners = Vec::new();
    for (index, &(frame, _)) in points.iter().enumerate() {
        let slopes = slope(index)
            .zip(slope(index + 1))
            .filter(|&(before, after)| before != 0.0 && after != 0.0);
        match slopes.is_some_and(|(before, after)| (after - before).abs() < sharp) {
            true => corners.push(frame.round() as u64),
            false => corners.extend([frame.floor() as u64, frame.ceil() as u64]),
        }
    }
    corners.sort_unstable();
    corners.dedup();
    corners
}

/// The points at which the rounded line changes, no closer than `shortest` frames.
fn whole_steps(points: &[(f64, Value)], shortest: f64) -> Vec<(f64, Value)> {
    let mut steps = vec![(points[0].0, Value::number(amount(&points[0].1).round()))];
    for pair in points.windows(2) {
        let ([start, end], [from, to]) =
            ([pair[0].0, pair[1].0], [&pair[0].1, &pair[1].1].map(amount));
        let (first, last) = (from.round(), to.round());
        let count = (last - first).abs().min(((end - start) / shortest).ceil()).min(MAX_STEPS);
        for step in 1..=count as usize {
            let whole = (first + (last - first) * step as f64 / count).round();
            let crossing = whole - 0.5 * (to - from).signum();
            steps.push((
                start + (end - start) * (crossing - from) / (to - from),
                Value::number(whole),
            ));
        }
    }
    steps
}
