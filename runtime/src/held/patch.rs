//! A patch that no longer depends on its files, and never changes.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use velour_core::Fault;
use velour_patchlang::CompiledPatch;

use super::given::Given;
use crate::bundle::{self, Bundle};
use crate::compiler::CachingCompiler;
use crate::error::{Failure, Result};
use crate::instance::{Entry, LivePatch, Param, Wish};
use crate::notices::Notices;
use crate::packing::{Snapshot, verify};

pub struct HeldPatch {
    live: LivePatch,
    /// Taken as the files are read, since they may change before it is needed. What cannot be
    /// packed can still run.
    files: Arc<Result<Snapshot, Fault>>,
    /// The same patch at the last other rate that was asked for.
    at_other_rate: Mutex<Option<LivePatch>>,
}

impl HeldPatch {
    pub fn open(
        entry: Entry,
        given: &[(String, Given)],
        rate_hz: u32,
        notices: &Notices,
    ) -> Result<Self> {
        // Numbers need the params' units, so they wait. A default need not compile if it is replaced.
        let first = |is_wanted: fn(&Given) -> bool| {
            let mut compiler = CachingCompiler::new(notices.clone());
            for (name, value) in given.iter().filter(|(_, value)| is_wanted(value)) {
                let setting = value.setting(name, None, &mut compiler)?;
                compiler.settings.push(setting);
            }
            LivePatch::new(compiler, entry.clone(), rate_hz)
        };
        let is_numbers = |value: &Given| matches!(value, Given::Numbers { .. });
        let has_numbers = given.iter().any(|(_, value)| is_numbers(value));
        let mut opened = first(|value| !matches!(value, Given::Numbers { .. }));
        if has_numbers {
            // The text that was given may fit only those numbers.
            opened = opened.or_else(|failure| {
                first(|value| matches!(value, Given::Response(_))).map_err(|_| failure)
            });
        }
        let mut live = opened?;
        if has_numbers {
            set_all(&mut live, given)?;
        }
        notices.diagnose(live.warnings());
        Ok(Self::of(live, None))
    }

    /// Another, with these values too.
    pub fn with(&self, given: &[(String, Given)], notices: &Notices) -> Result<Self> {
        let mut live = self.live.telling(notices);
        set_all(&mut live, given)?;
        live.tell_new_warnings(self.live.warnings());
        let read =
            |live: &'_ LivePatch| -> BTreeSet<PathBuf> { live.compiler().files.read().clone() };
        let has_same_files = read(&live) == read(&self.live);
        Ok(Self::of(live, has_same_files.then(|| self.files.clone())))
    }

    /// A copy to render or to change, which tells `notices`.
    pub fn to_run(
        &self,
        rate_hz: u32,
        beats_per_minute: Option<f64>,
        notices: &Notices,
    ) -> Result<LivePatch> {
        let other = || self.at_other_rate.lock().unwrap_or_else(PoisonError::into_inner);
        let known = other()
            .as_ref()
            .filter(|live| live.preferred_rate_hz() == rate_hz)
            .map(|live| live.telling(notices));
        let mut live = known.unwrap_or_else(|| self.live.telling(notices));
        if live.preferred_rate_hz() != rate_hz {
            live.set_rate(rate_hz)?;
            *other() = Some(live.clone());
        }
        if let Some(tempo) = beats_per_minute {
            live.grant(&[Wish::tempo(tempo)?])?;
            if !live.patch().uses_beat {
                notices.note(
                    "the patch does not use `beat` as it stands, so the tempo changes nothing"
                        .into(),
                );
            }
        }
        live.tell_new_warnings(self.live.warnings());
        Ok(live)
    }

    pub fn patch(&self) -> &CompiledPatch {
        self.live.patch()
    }

    pub fn name(&self) -> String {
        self.live.name()
    }

    pub fn text(&self) -> &str {
        self.live.compiler().kept_text().unwrap_or_default()
    }

    pub fn params(&self) -> Vec<Param> {
        self.patch().params.iter().map(|param| Param::new(param, self.patch().rate_hz)).collect()
    }

    /// With its values and its files.
    pub fn bundle(&self) -> Result<Bundle> {
        let files = self.files.as_ref().as_ref().map_err(Fault::clone)?;
        let bundle = files.bundle(self.live.compiler(), self.patch());
        verify(&bundle, self.live.compiler(), self.patch().rate_hz, &[])?;
        Ok(bundle)
    }

    pub fn bundle_bytes(&self) -> Result<Vec<u8>> {
        bundle::write(&self.bundle()?)
            .map_err(|error| Failure::writing("the bundle".as_ref(), error))
    }

    fn of(live: LivePatch, files: Option<Arc<Result<Snapshot, Fault>>>) -> Self {
        let files = files.unwrap_or_else(|| {
            Arc::new(Snapshot::of(live.compiler()).map_err(Failure::into_fault))
        });
        Self { live, files, at_other_rate: Mutex::default() }
    }
}

/// In one compilation, since some values fit only together.
fn set_all(live: &mut LivePatch, given: &[(String, Given)]) -> Result<()> {
    let wishes = given.iter().map(|(name, value)| value.wish(name, live));
    let wishes = wishes.collect::<Result<Vec<_>, _>>()?;
    live.grant(&wishes)?;
    live.compiler_mut().forget_unused_arrays();
    Ok(())
}
