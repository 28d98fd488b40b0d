//! A controller's hold on an insert's processor, which needs new parts when the rate or the latency
//! of the patch changes.

use rtrb::{Consumer, Producer, RingBuffer};
use velour_patchlang::CompiledPatch;

use super::dry_delay::DryDelay;
use super::processor::{Delivery, InsertProcessor};
use super::stage::{Resampling, Stage};
use crate::buses::Buses;
use crate::error::Result;
use crate::instance::Controller;
use crate::routing::{Origin, Surroundings};

/// Sent and not yet back. More than one or two pile up only while the host does not process.
const MOST_DELIVERIES: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Track {
    pub rate_hz: u32,
    pub buses: Buses,
}

pub(super) struct Outlet {
    pub track: Track,
    patch_hz: u32,
    resampling_frames: usize,
    latency_frames: usize,
    deliveries: Producer<Box<Delivery>>,
    returns: Consumer<Box<Delivery>>,
    under_way: usize,
    unsent: Option<Box<Delivery>>,
}

impl Outlet {
    pub fn new(controller: &mut Controller, track: Track) -> Result<(Self, InsertProcessor)> {
        let ((deliveries, delivered), (returned, returns)) =
            (RingBuffer::new(MOST_DELIVERIES), RingBuffer::new(MOST_DELIVERIES));
        let (patch_hz, resampling_frames, latency_frames, under_way, unsent) = Default::default();
        let mut outlet = Self {
            track,
            patch_hz,
            resampling_frames,
            latency_frames,
            deliveries,
            returns,
            under_way,
            unsent,
        };
        let parts = (outlet.stage(controller)?, outlet.dry_delay(controller.patch()));
        Ok((outlet, InsertProcessor::new(track.buses, track.rate_hz, parts, delivered, returned)))
    }

    pub fn latency_frames(&self) -> usize {
        self.latency_frames
    }

    pub fn is_busy(&self) -> bool {
        self.under_way > 0
    }

    /// Frees what has come back, and sends the parts that the latest patch needs. With `is_afresh`,
    /// or for another rate, those include a new engine.
    pub fn supply(&mut self, controller: &mut Controller, is_afresh: bool) -> Result<()> {
        self.under_way -= std::iter::from_fn(|| self.returns.pop().ok()).count();
        let needs_stage = is_afresh || controller.rate_hz() != self.patch_hz;
        if needs_stage || self.latency_of(controller.patch()) != self.latency_frames {
            let stage = needs_stage.then(|| self.stage(controller)).transpose()?;
            let stage = stage.or_else(|| self.unsent.take()?.stage);
            self.unsent =
                Some(Box::new(Delivery { stage, dry: self.dry_delay(controller.patch()) }));
        }
        if let Some(delivery) = self.unsent.take_if(|_| self.under_way < MOST_DELIVERIES) {
            self.under_way += 1;
            _ = self.deliveries.push(delivery);
        }
        Ok(())
    }

    fn stage(&mut self, controller: &mut Controller) -> Result<Stage> {
        let Track { rate_hz, buses } = self.track;
        let (origin, inputs, outputs) = (Origin::Track(buses), buses.inputs(), buses.outputs);
        let resampling = Resampling::new(rate_hz, controller.rate_hz(), inputs, outputs)?;
        let processor = controller.connect(Surroundings { origin, inputs, outputs })?;
        self.patch_hz = controller.rate_hz();
        self.resampling_frames = resampling.as_ref().map_or(0, Resampling::latency_frames);
        Ok(Stage { processor, resampling })
    }

    fn dry_delay(&mut self, patch: &CompiledPatch) -> DryDelay {
        self.latency_frames = self.latency_of(patch);
        DryDelay::new(self.track.buses, self.latency_frames)
    }

    fn latency_of(&self, patch: &CompiledPatch) -> usize {
        own_latency_frames(patch, self.track.rate_hz) + self.resampling_frames
    }
}

/// What an outlet at `rate_hz` is going to have.
pub(super) fn foreseen_latency_frames(patch: &CompiledPatch, rate_hz: u32) -> usize {
    let resampling = Resampling::new(rate_hz, patch.rate_hz, 1, 1).ok().flatten();
    own_latency_frames(patch, rate_hz) + resampling.as_ref().map_or(0, Resampling::latency_frames)
}

fn own_latency_frames(patch: &CompiledPatch, rate_hz: u32) -> usize {
    (patch.latency_frames() * (f64::from(rate_hz) / f64::from(patch.rate_hz))).round() as usize
}
