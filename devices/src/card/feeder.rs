//! Reads a stream ahead of the audio thread.

use std::thread;
use std::time::Duration;

use rtrb::{Producer, RingBuffer};
use velour_files::stream::BoxedStream;
use velour_files::{Notices, Result};

use super::input_router::Input;

const AHEAD_S: usize = 2;
const PAUSE: Duration = Duration::from_millis(20);

/// The thread ends with the stream, or when the input is dropped.
pub fn feed(stream: BoxedStream, notices: Notices) -> Result<Input> {
    let format = stream.format();
    let (queue, consumer) = RingBuffer::new(AHEAD_S * format.rate_hz as usize * format.channels);
    let mut feeder = Feeder { stream, queue, pending: Vec::new() };
    if feeder.top_up()? {
        thread::spawn(move || {
            while !feeder.queue.is_abandoned() {
                thread::sleep(PAUSE);
                match feeder.top_up() {
                    Ok(true) => {}
                    Ok(false) => return,
                    Err(error) => return notices.warn(format!("the input has stopped: {error}")),
                }
            }
        });
    }
    Ok(Input::Fed(consumer))
}

struct Feeder {
    stream: BoxedStream,
    queue: Producer<f32>,
    pending: Vec<f32>,
}

impl Feeder {
    /// Returns whether there is more to come.
    fn top_up(&mut self) -> Result<bool> {
        while !self.queue.is_full() {
            if self.pending.is_empty() && !self.stream.pull(&mut self.pending)? {
                return Ok(false);
            }
            let pushed = self.queue.push_partial_slice(&self.pending).0.len();
            self.pending.drain(..pushed);
        }
        Ok(true)
    }
}
