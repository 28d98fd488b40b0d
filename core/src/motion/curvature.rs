//! Measures how far the gains outside feedback loops stray from linear ramps, so that automation
//! can be subdivided where they do.

use super::traced_parts::TracedPart;
use super::variant_parts;
use crate::Program;
use crate::circuit::VariantKind;
use crate::compile::parts_in_loops;
use crate::tape::{ParamSet, Replay, Traced};

/// Relative to the gain. Two in series stay within −60 dB.
const MAX_ERROR: f64 = 2.5e-4;
/// Smaller gains count as this large.
const MIN_GAIN: f64 = 1e-4;
/// Where along a ramp the gains are sampled. The middle would miss an S-shaped curve.
const SHARES: [f64; 4] = [0.0, 1.0 / 3.0, 2.0 / 3.0, 1.0];
/// A gain counts as a step if it is always within this share of either end.
const STEP_SHARE: f64 = 0.1;

/// The gains of a program that lie outside its loops and follow a param.
pub struct DirectGains {
    params: ParamSet,
    gains: Vec<Traced>,
    replay: Replay,
    is_affine: bool,
    /// Each gain at each of the shares.
    samples: Vec<[f64; 4]>,
}

/// How far the gains are from linear over one ramp.
#[derive(Clone, Copy, Debug, Default)]
pub struct Curvature {
    /// The worst error over the allowed one. It grows as the square of the ramp's length.
    pub excess: f64,
    /// Whether every gain that is over the limit is a step.
    pub is_step: bool,
}

impl DirectGains {
    pub fn of(program: &Program) -> Self {
        let (circuit, mut traced_parts) = (program.circuit(), TracedPart::all(program));
        let in_loops = parts_in_loops(&circuit.parts);
        traced_parts.retain(|traced| {
            let variant = || variant_parts::tunable(&circuit.parts[traced.part]);
            !in_loops.contains(&traced.part)
                && variant().is_some_and(|own| {
                    matches!(
                        own.variant,
                        VariantKind::Sums(_) | VariantKind::Matrix(_) | VariantKind::Levels
                    )
                })
        });
        let numbers = traced_parts.iter().flat_map(|traced| traced.numbers.iter().copied());
        let mut gains: Vec<Traced> = numbers.filter(|gain| gain.slot().is_some()).collect();
        gains.dedup_by_key(|gain| gain.slot());
        let replay = TracedPart::replay_of(traced_parts.iter(), program);
        Self {
            params: traced_parts.iter().fold(ParamSet::NONE, |all, traced| all | traced.params),
            is_affine: replay.tape().is_affine(),
            replay,
            samples: vec![[0.0; 4]; gains.len()],
            gains,
        }
    }

    /// The params that they follow.
    pub fn params(&self) -> ParamSet {
        self.params
    }

    /// `assign` sets the params for a share of the ramp. If a replay fails, the curvature is zero.
    pub fn curvature(&mut self, mut assign: impl FnMut(f64, &mut Replay)) -> Curvature {
        if self.is_affine {
            return Curvature::default();
        }
        for (index, share) in SHARES.into_iter().enumerate() {
            assign(share, &mut self.replay);
            if self.replay.run().is_none() {
                return Curvature::default();
            }
            for (samples, &gain) in self.samples.iter_mut().zip(&self.gains) {
                samples[index] = self.replay.get(gain);
            }
        }
        let mut curvature = Curvature { excess: 0.0, is_step: true };
        for samples @ &[from, .., to] in &self.samples {
            let allowed = MAX_ERROR * from.abs().max(to.abs()).max(MIN_GAIN);
            for (&gain, share) in samples.iter().zip(SHARES) {
                let excess = (gain - from - share * (to - from)).abs() / allowed;
                let from_end = (gain - from).abs().min((gain - to).abs());
                curvature.is_step &= excess <= 1.0 || from_end <= STEP_SHARE * (to - from).abs();
                curvature.excess = curvature.excess.max(excess);
            }
        }
        curvature
    }
}
