//! Writes what the device gets to a file, on a thread of its own.

use std::path::Path;
use std::sync::mpsc::{self, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use rtrb::{Consumer, Producer, RingBuffer};
use velour_core::Fault;
use velour_files::audio::{AudioWriter, FileTags};
use velour_files::stream::Format;
use velour_files::{Notices, Result};

/// How long the disk may stall.
const QUEUE_S: usize = 8;
const PAUSE: Duration = Duration::from_millis(20);

pub struct OutputRecorder {
    format: Format,
    queues: Sender<Consumer<f32>>,
    thread: JoinHandle<Result<u64>>,
}

impl OutputRecorder {
    pub fn create(path: &Path, format: Format, notices: Notices) -> Result<Self> {
        let mut writer = AudioWriter::create(path, format, None, FileTags::default())?;
        let (queues, received) = mpsc::channel();
        let thread = thread::spawn(move || {
            let written = received.into_iter().try_for_each(|queue| drain(queue, &mut writer));
            written
                .inspect_err(|error| notices.warn(format!("the recording has stopped: {error}")))?;
            writer.finish(&notices)
        });
        Ok(Self { format, queues, thread })
    }

    /// A queue whose samples follow those of the one before, unless the format has changed.
    pub fn queue(&self, format: Format) -> Option<Producer<f32>> {
        let (producer, consumer) =
            RingBuffer::new(QUEUE_S * format.rate_hz as usize * format.channels);
        (format == self.format && self.queues.send(consumer).is_ok()).then_some(producer)
    }

    /// Completes the file once every queue is dropped, and gives its length in seconds.
    pub fn finish(self) -> Result<f64> {
        drop(self.queues);
        let frames = self.thread.join().map_err(|_| Fault::new("the recording failed"))??;
        Ok(frames as f64 / f64::from(self.format.rate_hz))
    }
}

fn drain(mut queue: Consumer<f32>, writer: &mut AudioWriter) -> Result<()> {
    let mut samples = Vec::new();
    loop {
        let is_last = queue.is_abandoned();
        samples.resize(queue.slots(), 0.0);
        writer.write(queue.pop_partial_slice(&mut samples).0)?;
        if is_last {
            return Ok(());
        }
        thread::sleep(PAUSE);
    }
}
