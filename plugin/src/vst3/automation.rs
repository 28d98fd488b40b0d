//! A block's automation. VST3 gives the corners of lines, a param at a time, and the player takes
//! values in the order of their frames.

use vst3::ComRef;
use vst3::Steinberg::Vst::{IParamValueQueueTrait, IParameterChanges, IParameterChangesTrait};
use vst3::Steinberg::kResultOk;

use crate::effect::{Change, Effect};
use crate::shared::ParamSlot;

/// Between the values along a line.
const STEP_FRAMES: usize = 64;
const MAX_CHANGES: usize = 4096;

/// Each change has its frame, and its place as it came.
pub struct ParamPoints(Vec<(usize, usize, Change)>);

impl ParamPoints {
    /// With room for each param's last value, however many come before.
    pub fn new() -> Self {
        Self(Vec::with_capacity(MAX_CHANGES + ParamSlot::COUNT + 1))
    }

    pub fn read(
        &mut self,
        effect: &Effect,
        changes: Option<ComRef<'_, IParameterChanges>>,
    ) -> impl Iterator<Item = (usize, Change)> {
        self.0.clear();
        changes.into_iter().for_each(|changes| self.gather(effect, changes));
        self.0.sort_unstable_by_key(|&(frame, place, _)| (frame, place));
        self.0.iter().map(|&(frame, _, change)| (frame, change))
    }

    fn gather(&mut self, effect: &Effect, changes: ComRef<'_, IParameterChanges>) {
        // SAFETY: the queues are the host's, for this block.
        unsafe {
            let count = changes.getParameterCount();
            let share = MAX_CHANGES / count.max(1) as usize;
            for queue in
                (0..count).filter_map(|index| ComRef::from_raw(changes.getParameterData(index)))
            {
                let Some(slot) = effect.listing.slot(queue.getParameterId()) else { continue };
                let corners = (0..queue.getPointCount()).filter_map(|index| {
                    let (mut frame, mut position) = (0, 0.0);
                    let is_read =
                        queue.getPoint(index, &raw mut frame, &raw mut position) == kResultOk;
                    is_read.then_some((frame.max(0) as usize, position))
                });
                self.draw(slot, effect.shared.values.asked(slot), corners, share);
            }
        }
    }

    /// The first line starts where the last block ended. Beyond `share`, only the end is kept.
    fn draw(
        &mut self,
        slot: ParamSlot,
        start: f64,
        corners: impl Iterator<Item = (usize, f64)>,
        share: usize,
    ) {
        let (mut from, full) = ((0, start), self.0.len() + share);
        for to in corners {
            let is_line = slot != ParamSlot::BYPASS && to.1 != from.1;
            let along = |frame: usize| {
                (frame, from.1 + (to.1 - from.1) * (frame - from.0) as f64 / (to.0 - from.0) as f64)
            };
            let between =
                (from.0..to.0).step_by(STEP_FRAMES).skip(1).filter(|_| is_line).map(along);
            for (frame, position) in between.chain([to]) {
                self.0.truncate(full.min(self.0.capacity() - 1));
                self.0.push((frame, self.0.len(), Change::Param(slot, position)));
            }
            from = to;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn drawn(corners: &[(usize, f64)], share: usize) -> Vec<(usize, f64)> {
        let mut automation = ParamPoints::new();
        automation.draw(ParamSlot(0), 0.0, corners.iter().copied(), share);
        let point = |&(frame, _, change)| match change {
            Change::Param(_, position) => (frame, position),
            Change::Transport(_) => unreachable!(),
        };
        automation.0.iter().map(point).collect()
    }

    #[test]
    fn corners_are_joined_by_lines_and_the_last_survives_any_crowd() {
        assert_eq!(drawn(&[(256, 1.0)], 100), [(64, 0.25), (128, 0.5), (192, 0.75), (256, 1.0)]);
        assert_eq!(drawn(&[(499, 0.0), (500, 1.0)], 100), [(499, 0.0), (500, 1.0)]);
        assert_eq!(drawn(&[(256, 1.0), (257, 0.5)], 1), [(64, 0.25), (257, 0.5)]);
    }
}
