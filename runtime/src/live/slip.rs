//! Notices that the round trip has changed, from what the patch sends and what comes back.
//!
//! A sound server can lose or insert a few milliseconds with no report and no late callback, so
//! only the signal itself shows it.

use std::slice::ChunksExact;

use rtrb::{Consumer, Producer, RingBuffer};
use velour_acoustics::matrix::dot;
use velour_acoustics::spectrum::{convolve, energy};

use super::Loopback;

/// So much of what came back is judged at a time.
const WINDOW_S: f64 = 0.25;
/// Another delay must give this correlation, and twice that of the known one. Noise, or a model
/// that has been rearranged, fits no delay, and a steady tone fits the known one as well as any.
const CONVINCING: f64 = 0.7;
/// The share of a response's energy that is cut from each end, which shortens the transforms.
const TRIMMED: f64 = 0.002;
/// A window with less than this share of the energy may hold only rounding errors.
const SILENT: f64 = 1e-9;

/// The audio thread's end.
pub struct Tap {
    way: Loopback,
    take: Producer<[f32; 2]>,
}

impl Tap {
    /// Frames that find no room are left out. A take is read whole, so it has no gap inside.
    pub(super) fn record(&mut self, input: ChunksExact<'_, f32>, output: ChunksExact<'_, f32>) {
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
    pub fn new(way: Loopback, rate_hz: u32, longest: usize) -> (Tap, Self) {
        let window = (WINDOW_S * f64::from(rate_hz)) as usize;
        let (mut producer, take) = RingBuffer::new(longest + window);
        // Maps the pages, which the audio thread would otherwise be the first to touch.
        while producer.push([0.0; 2]).is_ok() {}
        (Tap { way, take: producer }, Self { take, window, known: None })
    }

    /// Holds all that is sent from now on against `response`.
    pub fn expect(&mut self, response: &[f64]) {
        let response = &response[..response.len().min(self.take.buffer().capacity() - self.window)];
        let (sums, total) = (energies_before(response), energy(response));
        let reach = |share: f64| sums.partition_point(|&sum| sum < share * total);
        let (start, end) = (reach(TRIMMED).saturating_sub(1), reach(1.0 - TRIMMED));
        self.known = (start < end).then(|| (start, response[start..end].to_vec()));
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
        let predicted = convolve(&sent[end - self.window - shape.len()..end], shape);
        let predicted = &predicted[shape.len()..][..self.window];
        let known_fit = dot(predicted, heard)
            / (energy(predicted) * energy(heard)).sqrt().max(f64::MIN_POSITIVE);
        // No correlation is over 1, so the search is seldom needed.
        2.0 * known_fit < 1.0
            && best_fit(&convolve(&sent, shape), heard) > CONVINCING.max(2.0 * known_fit)
    }

    /// Empties the queue, and returns what was sent and what was heard.
    fn read(&mut self) -> (Vec<f64>, Vec<f64>) {
        let pairs = self.take.read_chunk(self.take.slots()).into_iter().flatten();
        pairs.map(|[sent, heard]| (f64::from(sent), f64::from(heard))).unzip()
    }
}

/// The highest correlation of `part` with any stretch of `whole`.
fn best_fit(whole: &[f64], part: &[f64]) -> f64 {
    let (sums, own) = (energies_before(whole), energy(part));
    let least = SILENT * sums[whole.len()];
    let products = convolve(whole, &part.iter().rev().copied().collect::<Vec<_>>());
    let energies = sums.iter().zip(&sums[part.len()..]).map(|(before, after)| after - before);
    (products[part.len() - 1..].iter().zip(energies))
        .filter(|&(_, energy)| own > 0.0 && energy > least)
        .fold(0.0, |best, (product, energy)| best.max(product / (energy * own).sqrt()))
}

/// The energy before each sample, and then that of all.
fn energies_before(signal: &[f64]) -> Vec<f64> {
    let sums = signal.iter().scan(0.0, |sum, sample| {
        *sum += sample * sample;
        Some(*sum)
    });
    [0.0].into_iter().chain(sums).collect()
}
