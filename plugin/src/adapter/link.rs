//! A controller's link to the adapter's processor, which needs new parts when the rate or the latency
//! of the patch changes.

use rtrb::{Consumer, Producer, RingBuffer};
use velour_files::Result;
use velour_patchlang::CompiledPatch;
use velour_runtime::instance::{DryDelay, InstanceController};
use velour_runtime::io_layout::{Buses, HostKind, IoLayout};

use super::processor::{AdapterProcessor, Replacement};
use super::resampled::{ResampledProcessor, Resampling};

/// Sent and not yet back. More than one or two pile up only while the host does not process.
const MAX_REPLACEMENTS: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TrackLayout {
    pub rate_hz: u32,
    pub buses: Buses,
}

pub(super) struct AdapterLink {
    pub track: TrackLayout,
    patch_hz: u32,
    resampling_frames: usize,
    latency_frames: usize,
    replacements: Producer<Box<Replacement>>,
    returns: Consumer<Box<Replacement>>,
    under_way: usize,
    unsent: Option<Box<Replacement>>,
}

impl AdapterLink {
    pub fn new(
        controller: &mut InstanceController,
        track: TrackLayout,
    ) -> Result<(Self, AdapterProcessor)> {
        let ((replacements, delivered), (returned, returns)) =
            (RingBuffer::new(MAX_REPLACEMENTS), RingBuffer::new(MAX_REPLACEMENTS));
        let (patch_hz, resampling_frames, latency_frames, under_way, unsent) = Default::default();
        let mut link = Self {
            track,
            patch_hz,
            resampling_frames,
            latency_frames,
            replacements,
            returns,
            under_way,
            unsent,
        };
        let parts = (link.stage(controller)?, link.dry_delay(controller.patch()));
        Ok((link, AdapterProcessor::new(track.buses, track.rate_hz, parts, delivered, returned)))
    }

    pub fn latency_frames(&self) -> usize {
        self.latency_frames
    }

    pub fn is_busy(&self) -> bool {
        self.under_way > 0
    }

    /// Frees what has come back, and sends the parts that the latest patch needs. With `needs_new_engine`,
    /// or for another rate, those include a new engine.
    pub fn supply(
        &mut self,
        controller: &mut InstanceController,
        needs_new_engine: bool,
    ) -> Result<()> {
        self.under_way -= std::iter::from_fn(|| self.returns.pop().ok()).count();
        let needs_stage = needs_new_engine || controller.rate_hz() != self.patch_hz;
        if needs_stage || self.latency_of(controller.patch()) != self.latency_frames {
            let stage = needs_stage.then(|| self.stage(controller)).transpose()?;
            let stage = stage.or_else(|| self.unsent.take()?.stage);
            self.unsent =
                Some(Box::new(Replacement { stage, dry: self.dry_delay(controller.patch()) }));
        }
        if let Some(replacement) = self.unsent.take_if(|_| self.under_way < MAX_REPLACEMENTS) {
            self.under_way += 1;
            _ = self.replacements.push(replacement);
        }
        Ok(())
    }

    fn stage(&mut self, controller: &mut InstanceController) -> Result<ResampledProcessor> {
        let TrackLayout { rate_hz, buses } = self.track;
        let (inputs, outputs) = (buses.inputs(), buses.outputs);
        let resampling = Resampling::new(rate_hz, controller.rate_hz(), inputs, outputs)?;
        // The adapter has a bypass of its own, outside the resampler.
        controller.has_bypass = false;
        let mut processor = controller.connect(IoLayout { host: HostKind::Track, buses })?;
        processor.realtime.allow_sleep(controller.rate_hz());
        self.patch_hz = controller.rate_hz();
        self.resampling_frames = resampling.as_ref().map_or(0, Resampling::latency_frames);
        Ok(ResampledProcessor { processor, resampling, rate_hz: self.patch_hz })
    }

    fn dry_delay(&mut self, patch: &CompiledPatch) -> DryDelay {
        self.latency_frames = self.latency_of(patch);
        DryDelay::new(self.track.buses, self.latency_frames)
    }

    fn latency_of(&self, patch: &CompiledPatch) -> usize {
        own_latency_frames(patch, self.track.rate_hz) + self.resampling_frames
    }
}

/// What a link at `rate_hz` is going to have.
pub(super) fn foreseen_latency_frames(patch: &CompiledPatch, rate_hz: u32) -> usize {
    let resampling = Resampling::new(rate_hz, patch.rate_hz, 1, 1).ok().flatten();
    own_latency_frames(patch, rate_hz) + resampling.as_ref().map_or(0, Resampling::latency_frames)
}

fn own_latency_frames(patch: &CompiledPatch, rate_hz: u32) -> usize {
    (patch.latency_frames() * (f64::from(rate_hz) / f64::from(patch.rate_hz))).round() as usize
}
