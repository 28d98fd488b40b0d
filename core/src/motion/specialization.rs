//! Specialised engines for a host whose audio thread changes params by itself.
//!
//! Its general engine has a variant wherever a param can reach. While few params change, or none, a
//! faster engine with fixed parts elsewhere runs in its place. The two are bit-identical, so it
//! does not matter when the control thread has that ready.

use super::diff::is_wired_alike;
use super::state::Motion;
use super::{dead_branches, variant_parts};
use crate::Program;
use crate::circuit::VariantId;
use crate::engine::Engine;
use crate::reload::{Specialized, is_exact};
use crate::tape::ParamSet;

/// How closely the faster engine has to match.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Match {
    Bits,
    /// Fixed parts may round differently from their variants.
    Sound,
}

pub struct Specialization {
    /// `None` if no variant can be replaced.
    pub engine: Option<Box<Specialized>>,
    /// The variants that it lacks, with the settings of its fixed parts.
    settings: Vec<(VariantId, Vec<f64>)>,
}

impl Specialization {
    /// Whether the ramps of `general` have ended at these settings. It does not allocate.
    pub fn suits(&self, general: &mut Engine) -> bool {
        self.settings.iter().all(|(id, settings)| {
            general.is_still(*id)
                && general.smoothers(*id).is_none_or(|smoothers| smoothers.has_targets(settings))
        })
    }
}

impl Motion {
    /// With the parts of `fixed` wherever no `moving` param reaches. `fixed` is the wanted program
    /// at the values that the audio thread has now.
    pub fn specialization(
        &self,
        fixed: &Program,
        moving: ParamSet,
        wanted: Match,
    ) -> Specialization {
        let (general, at_rest) = (self.sent.circuit(), fixed.circuit());
        let mut can_rest = vec![false; general.parts.len()];
        if !self.is_behind() && !self.is_silenced && is_wired_alike(self.wanted.circuit(), at_rest)
        {
            can_rest = match wanted {
                Match::Bits => is_exact(general, at_rest),
                Match::Sound => vec![true; general.parts.len()],
            };
            let reached =
                self.traced_parts.iter().filter(|traced| traced.params.intersects(moving));
            let kept = reached.map(|traced| traced.part).chain(dead_branches::muting(at_rest));
            kept.for_each(|part| can_rest[part] = false);
        }
        let (mut special, mut settings) = (general.clone(), Vec::new());
        for (&part, variant) in self.variants.iter().filter(|(part, _)| can_rest[**part]) {
            let own = variant_parts::tunable(&at_rest.parts[part]);
            if let Some(own) = own.filter(|own| own.signature == variant.tunable.signature) {
                special.parts[part] = at_rest.parts[part].clone();
                settings.push((variant.id, own.fixed().to_vec()));
            }
        }
        let engine = || Specialized::new(general, &special, self.instructions);
        Specialization { engine: (!settings.is_empty()).then(engine), settings }
    }
}
