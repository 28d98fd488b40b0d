//! The stand-ins for sums and constants whose numbers move.

use fearless_simd::dispatch;

use crate::contract::{Dial, Dials, Io, MAX_FRAMES, Processor};

/// Adds up in the same order as the resting sum, so that still gains give its bits.
pub(crate) struct GlidingSums {
    dials: Dials,
    /// For each channel, its first input and how many it has.
    rows: Vec<(usize, usize)>,
    remainders: [[f32; MAX_FRAMES]; 2],
}

impl GlidingSums {
    pub fn new(dials: Dials, rows: Vec<(usize, usize)>) -> Self {
        Self { dials, rows, remainders: [[0.0; MAX_FRAMES]; 2] }
    }

    #[inline(always)]
    fn add_up(&mut self, mut io: Io<'_>) {
        let ([ways, drifts], position) = (&mut self.remainders, io.outputs.position());
        self.dials.fill(position, &mut ways[..io.outputs.frames()], drifts);
        let mut dials = self.dials.all().iter();
        for (channel, &(first, terms)) in self.rows.iter().enumerate() {
            let output = io.outputs.channel(channel);
            output.fill(0.0);
            for (input, dial) in (first..first + terms).zip(&mut dials) {
                if *dial == Dial::default() {
                    continue;
                }
                let (target, way, drift) = (dial.target as f32, dial.way as f32, dial.drift as f32);
                let samples = output.iter_mut().zip(io.inputs.channel(input));
                for ((sum, x), (of_way, of_drift)) in samples.zip(ways.iter().zip(&*drifts)) {
                    *sum += x * (target + way * of_way + drift * of_drift);
                }
            }
        }
    }
}

impl Processor for GlidingSums {
    fn process(&mut self, io: Io<'_>) {
        dispatch!(io.level, _ => self.add_up(io));
    }

    fn dials(&mut self) -> Option<&mut Dials> {
        Some(&mut self.dials)
    }
}

pub(crate) struct GlidingLevels(pub Dials);

impl Processor for GlidingLevels {
    fn process(&mut self, mut io: Io<'_>) {
        let position = io.outputs.position();
        for (channel, dial) in self.0.all().iter().enumerate() {
            for (frame, sample) in io.outputs.channel(channel).iter_mut().enumerate() {
                *sample = dial.at(self.0.remainder(position, frame)) as f32;
            }
        }
    }

    fn dials(&mut self) -> Option<&mut Dials> {
        Some(&mut self.0)
    }
}
