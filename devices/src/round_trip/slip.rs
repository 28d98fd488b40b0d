//! Notices that the round trip has changed, from what the patch sends and what comes back.
//!
//! A sound server can lose or insert a few milliseconds with no report and no late callback, so
//! only the signal itself shows it.

use std::ops::Range;
use std::slice::ChunksExact;

use rtrb::{Consumer, Producer, RingBuffer};
use velour_acoustics::spectrum::{convolve, energy};

use super::loopback::Loopback;

/// So much of what came back is judged at a time.
const WINDOW_S: f64 = 0.25;
/// Another delay must leave under half as much unexplained as the known one, less this share. Noise,
/// or a model that has been rearranged, fits no delay, and a steady tone fits the known one too.
const MIN_GAIN: f64 = 0.01;
/// While the known delay explains most, a better one is no more than this many samples away.
const NEAR: usize = 64;
/// The share of a clean response's energy that may be cut from its ends, to shorten the transforms.
const TRIMMED: f64 = 0.002;
/// A window with less than this share of the energy may hold only rounding errors.
const SILENT: f64 = 1e-9;

/// The audio thread's end.
pub struct SlipFeed {
    way: Loopback,
    take: Producer<[f32; 2]>,
}

impl SlipFeed {
    /// Frames that find no room are left out. A take is read whole, so it has no gap inside.
    pub(crate) fn record(&mut self, input: ChunksExact<'_, f32>, output: ChunksExact<'_, f32>) {
        for (sent, heard) in output.zip(input) {
            let pair = [sent.get(self.way.output), heard.get(self.way.input)];
            _ = self.take.push(pair.map(|sample| *sample.unwrap_or(&0.0)));
        }
    }
}

pub struct SlipWatch {
    take: Consumer<[f32; 2]>,
    window: usize,
    /// The response of the way: its delay, and what follows that.
    known: Option<(usize, Vec<f64>)>,
}

impl SlipWatch {
    /// For responses of up to `longest` samples, their delay included.
    pub fn new(way: Loopback, rate_hz: u32, longest: usize) -> (SlipFeed, Self) {
        let window = (WINDOW_S * f64::from(rate_hz)) as usize;
        let (mut producer, take) = RingBuffer::new(longest + window);
        // Maps the pages, which the audio thread would otherwise be the first to touch.
        while producer.push([0.0; 2]).is_ok() {}
        (SlipFeed { way, take: producer }, Self { take, window, known: None })
    }

    /// Holds all that is sent from now on against `response`.
    pub fn expect(&mut self, response: &[f64]) {
        let response = &response[..response.len().min(self.take.buffer().capacity() - self.window)];
        let span = above_noise(response);
        self.known = (!span.is_empty()).then(|| (span.start, response[span].to_vec()));
        self.read();
    }

    /// Judges nothing until it is given a response.
    pub fn rest(&mut self) {
        self.known = None;
    }

    /// Whether the take that has just been completed, if any, came back after another delay.
    pub fn has_slipped(&mut self) -> bool {
        if self.take.slots() < self.take.buffer().capacity() {
            return false;
        }
        let (sent, heard) = self.read();
        let Some((delay, shape)) = &self.known else { return false };
        let (heard, end) = (&heard[heard.len() - self.window..], sent.len() - delay);
        let start = (end - self.window - shape.len()).saturating_sub(NEAR);
        let near = unexplained(&convolve(&sent[start..sent.len().min(end + NEAR)], shape), heard);
        let place = end - self.window - start;
        let (known, near) =
            (near[place], &near[place.saturating_sub(NEAR)..near.len().min(place + NEAR)]);
        let has_better = |shares: &[f64]| shares.iter().any(|share| 2.0 * share + MIN_GAIN < known);
        has_better(near)
            || (known > 0.5 && has_better(&unexplained(&convolve(&sent, shape), heard)))
    }

    /// Empties the queue, and returns what was sent and what was heard.
    fn read(&mut self) -> (Vec<f64>, Vec<f64>) {
        let pairs = self.take.read_chunk(self.take.slots()).into_iter().flatten();
        pairs.map(|[sent, heard]| (f64::from(sent), f64::from(heard))).unzip()
    }
}

/// The stretch of `response` that has most energy beyond twice its noise, which its last tenth shows.
fn above_noise(response: &[f64]) -> Range<usize> {
    let noise = 10.0 * energy(&response[response.len() * 9 / 10..]);
    let cost = (2.0 * noise).max(TRIMMED * energy(response)) / response.len() as f64;
    let (mut best, mut start, mut sum) = ((0.0, 0..0), 0, 0.0);
    for (index, sample) in response.iter().enumerate() {
        sum += sample * sample - cost;
        if sum <= 0.0 {
            (start, sum) = (index + 1, 0.0);
        } else if sum > best.0 {
            best = (sum, start..index + 1);
        }
    }
    best.1
}

/// The share of the energy of `part` that each stretch of `whole` leaves, at its best positive gain.
fn unexplained(whole: &[f64], part: &[f64]) -> Vec<f64> {
    let (mut sums, own) = (vec![0.0], energy(part));
    whole.iter().for_each(|sample| sums.push(sums[sums.len() - 1] + sample * sample));
    let least = SILENT * sums[whole.len()];
    let products = convolve(whole, &part.iter().rev().copied().collect::<Vec<_>>());
    let energies = sums.iter().zip(&sums[part.len()..]).map(|(before, after)| after - before);
    let share = |(&product, energy): (&f64, f64)| {
        let explains = product > 0.0 && own > 0.0 && energy > least;
        if explains { 1.0 - product / energy * product / own } else { 1.0 }
    };
    products[part.len() - 1..].iter().zip(energies).map(share).collect()
}
