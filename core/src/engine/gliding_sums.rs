//! The stand-ins for sums and constants whose numbers move.

use std::sync::Arc;

use fearless_simd::{Level, dispatch};

use crate::circuit::{Custom, Formula, Real, Term};
use crate::contract::{Dial, Dials, Io, MAX_FRAMES, Processor, TILE};

/// Adds up in the same order as the resting sum, so that still gains give its bits.
pub(crate) struct GlidingSums {
    dials: Dials,
    /// For each channel, its first input and how many it has.
    rows: Vec<(usize, usize)>,
    remainders: [[f32; MAX_FRAMES]; 2],
}

impl GlidingSums {
    pub fn custom(dials: Dials, rows: Vec<(usize, usize)>) -> Custom {
        let (gains, own_rows) = (dials.all().len(), rows.clone());
        let formula = Formula {
            outputs: Arc::new(move |terms| Self::formula(&own_rows, terms, gains)),
            operations: 6 * gains,
            dials: gains,
        };
        let build = move || Self {
            dials: dials.clone(),
            rows: rows.clone(),
            remainders: [[0.0; MAX_FRAMES]; 2],
        };
        Custom { formula: (gains > 0).then_some(formula), ..Custom::stateful(0, build) }
    }

    /// A gain of zero keeps even infinity out, as leaving it out of a resting matrix does.
    fn formula<'a>(rows: &[(usize, usize)], terms: &[Term<'a>], gains: usize) -> Vec<Term<'a>> {
        let (inputs, gains) = terms.split_at(terms.len() - gains);
        let (zero, mut gains) = (gains[0].constant(0.0), gains.iter());
        let row = |&(first, count): &(usize, usize)| {
            let pairs = inputs[first..][..count].iter().zip(&mut gains);
            pairs.fold(zero, |sum, (&x, &gain)| sum + (x * gain).unless_zero(gain))
        };
        rows.iter().map(row).collect()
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
                let gain = gain_of(dial);
                let samples = output.iter_mut().zip(io.inputs.channel(input));
                for ((sum, x), (of_way, of_drift)) in samples.zip(ways.iter().zip(&*drifts)) {
                    *sum += x * gain(*of_way, *of_drift);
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

/// A gain at a sample, from the two halves of that sample's remainder.
#[inline(always)]
fn gain_of(dial: &Dial) -> impl Fn(f32, f32) -> f32 {
    let (target, way, drift) = (dial.target as f32, dial.way as f32, dial.drift as f32);
    move |of_way, of_drift| target + way * of_way + drift * of_drift
}

/// Fills a buffer for each dial with the gains that a [`GlidingSums`] has from `position` on.
pub(super) fn write_gains<'a>(
    level: Level,
    dials: &Dials,
    position: u64,
    frames: usize,
    buffers: impl Iterator<Item = &'a mut [f32]>,
) {
    dispatch!(level, _ => {
        let (mut ways, mut drifts) = ([0.0; TILE], [0.0; TILE]);
        dials.fill(position, &mut ways[..frames], &mut drifts);
        for (dial, buffer) in dials.all().iter().zip(buffers) {
            let gain = gain_of(dial);
            for (sample, (of_way, of_drift)) in buffer[..frames].iter_mut().zip(ways.iter().zip(&drifts)) {
                *sample = gain(*of_way, *of_drift);
            }
        }
    });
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
