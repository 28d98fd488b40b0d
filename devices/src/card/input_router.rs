//! Joins the input, the patch and a probe on the audio thread, at the patch's rate.

use std::sync::atomic::Ordering::Relaxed;

use rtrb::{Consumer, Producer, RingBuffer};
use velour_runtime::instance::AudioProcessor;

use super::capture::Capture;
use super::meters::Meters;
use crate::round_trip::{LatencyProbe, SlipFeed};

/// The most frames that are worked out at a time.
pub(super) const CHUNK_FRAMES: usize = 256;

/// Where the patch's input comes from.
pub enum Input {
    /// Frames that another thread keeps coming.
    Fed(Consumer<f32>),
    Captured(Box<Capture>),
}

pub(super) struct InputRouter {
    processor: AudioProcessor,
    input: Input,
    slip_feed: Option<SlipFeed>,
    dry: Vec<f32>,
    probe: Option<Box<LatencyProbe>>,
    coming_probes: Consumer<Box<LatencyProbe>>,
    finished_probes: Producer<Box<LatencyProbe>>,
}

/// The control thread's way to send out a probe, one at a time.
pub struct Prober {
    coming: Producer<Box<LatencyProbe>>,
    finished: Consumer<Box<LatencyProbe>>,
    is_busy: bool,
}

impl Prober {
    pub fn is_busy(&self) -> bool {
        self.is_busy
    }

    /// The patch stops, and stays silent until its next change.
    ///
    /// # Panics
    /// If [`Self::is_busy`].
    pub fn send(&mut self, probe: Box<LatencyProbe>) {
        assert!(!std::mem::replace(&mut self.is_busy, true));
        _ = self.coming.push(probe);
    }

    pub fn take_finished(&mut self) -> Option<Box<LatencyProbe>> {
        self.finished.pop().ok().inspect(|_| self.is_busy = false)
    }
}

impl InputRouter {
    pub fn new(
        processor: AudioProcessor,
        input: Input,
        slip_feed: Option<SlipFeed>,
    ) -> (Self, Prober) {
        let ((coming, coming_probes), (finished_probes, finished)) =
            (RingBuffer::new(1), RingBuffer::new(1));
        let dry = vec![0.0; CHUNK_FRAMES * processor.input_channels()];
        (
            Self { processor, input, slip_feed, dry, probe: None, coming_probes, finished_probes },
            Prober { coming, finished, is_busy: false },
        )
    }

    /// Fills interleaved frames.
    pub fn fill(&mut self, output: &mut [f32], meters: &Meters) {
        let chunks = output.chunks_mut(CHUNK_FRAMES * self.processor.output_channels());
        chunks.for_each(|chunk| self.fill_chunk(chunk, meters));
    }

    fn fill_chunk(&mut self, output: &mut [f32], meters: &Meters) {
        let (inputs, outputs) = (self.processor.input_channels(), self.processor.output_channels());
        let dry = &mut self.dry[..output.len() / outputs * inputs];
        match &mut self.input {
            Input::Fed(queue) => {
                let (given, missing) =
                    dry.split_at_mut(dry.len().min(queue.slots() / inputs * inputs));
                _ = queue.pop_entire_slice(given);
                missing.fill(0.0);
            }
            Input::Captured(capture) => _ = meters.dropouts.fetch_add(capture.fill(dry), Relaxed),
        }
        if let Ok(probe) = self.coming_probes.pop() {
            self.processor.realtime.halt();
            self.probe = Some(probe);
        }
        if let Some(probe) = &mut self.probe {
            if let Input::Captured(capture) = &mut self.input
                && probe.is_settling()
            {
                capture.drop_backlog();
            }
            let is_finished = probe.exchange(dry, output, outputs);
            if let Some(probe) = self.probe.take_if(|_| is_finished) {
                _ = self.finished_probes.push(probe);
            }
            return;
        }
        if let impulses @ 1.. = meters.impulses_wanted.swap(0, Relaxed) {
            dry[..inputs].iter_mut().for_each(|sample| *sample += impulses as f32);
        }
        // The controller hears of a blow-up, and recovers.
        _ = self.processor.process_interleaved(dry, output);
        if let Some(feed) = &mut self.slip_feed {
            feed.record(dry.chunks_exact(inputs), output.chunks_exact(outputs));
        }
    }
}
