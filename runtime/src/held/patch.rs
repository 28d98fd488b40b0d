//! A patch that no longer depends on its files, and never changes.

use std::path::{Path, PathBuf, absolute};
use std::sync::{Mutex, PoisonError};

use velour_patchlang::{CompiledPatch, Setting};

use super::given::Given;
use crate::bundle::{self, Bundle};
use crate::compiler::CachingCompiler;
use crate::error::{Failure, Result};
use crate::instance::{Entry, LivePatch, Param, Wish};
use crate::notices::Notices;
use crate::packing::{Snapshot, verify};
use crate::{choices, staged};

pub struct HeldPatch {
    live: LivePatch,
    name: String,
    /// The files on disk that it was made from.
    originals: Vec<PathBuf>,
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
        let attempt = |given: &mut dyn Iterator<Item = &(String, Given)>| {
            let mut compiler = CachingCompiler::new(notices.clone());
            for (name, value) in given {
                compiler.settings.push(Setting::of(name, value.without_unit(name)?));
            }
            LivePatch::new(compiler, entry.clone(), rate_hz)
        };
        let only = |is_wanted: fn(&Given) -> bool| {
            attempt(&mut given.iter().filter(|(_, value)| is_wanted(value)))
        };
        // Numbers take their units from the compiled params, so they wait. If the patch compiles only
        // with them, they are tried with no unit.
        let mut live = only(|value| !value.is_numbers()).or_else(|failure| {
            if !given.iter().any(|(_, value)| value.is_numbers()) {
                return Err(failure);
            }
            only(|value| matches!(value, Given::Value(_)))
                .or_else(|_| only(|_| true))
                .map_err(|_| failure)
        })?;
        if given.iter().any(|(_, value)| value.is_numbers()) {
            set_all(&mut live, given)?;
        }
        notices.diagnose(live.warnings());
        let (name, originals) = (live.name(), files_of(&live).collect());
        Ok(Self { name, originals, live: off_the_disk(live), at_other_rate: Mutex::default() })
    }

    /// Another, with these values too.
    pub fn with(&self, given: &[(String, Given)], notices: &Notices) -> Result<Self> {
        let mut live = self.live.telling(notices);
        set_all(&mut live, given)?;
        live.tell_new_warnings(self.live.warnings());
        let mut originals = self.originals.clone();
        if live.files() != self.live.files() {
            originals.extend(files_of(&live));
            live = off_the_disk(live);
        }
        Ok(Self { live, name: self.name(), originals, at_other_rate: Mutex::default() })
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
        self.name.clone()
    }

    pub fn text(&self) -> &str {
        self.live.compiler().kept_text().unwrap_or_default()
    }

    pub fn params(&self) -> Vec<Param> {
        self.patch().params.iter().map(|param| Param::new(param, self.patch().rate_hz)).collect()
    }

    /// With its values and its files.
    pub fn bundle(&self) -> Result<Bundle> {
        let bundle = Snapshot::of(self.live.compiler())?.bundle(self.live.compiler(), self.patch());
        verify(&bundle, self.live.compiler(), self.patch().rate_hz, &[])?;
        Ok(bundle)
    }

    /// Writes it as a bundle, once each of its choices compiles.
    pub fn pack(&self, path: &Path, notices: &Notices) -> Result<()> {
        staged::check_against(path, &self.originals)?;
        let (mut compiler, rate_hz) = (self.live.compiler().clone(), self.live.preferred_rate_hz());
        notices.diagnose(&choices::try_all(&mut compiler, self.patch(), rate_hz)?);
        staged::write(path, &self.bundle_bytes()?)
    }

    pub fn bundle_bytes(&self) -> Result<Vec<u8>> {
        bundle::write(&self.bundle()?)
            .map_err(|error| Failure::writing("the bundle".as_ref(), error))
    }
}

/// The working folder may change later.
fn files_of(live: &LivePatch) -> impl Iterator<Item = PathBuf> {
    live.files().iter().filter_map(|path| absolute(path).ok())
}

/// The same patch from a bundle in memory, so that it no longer matters what becomes of its files or of
/// the working folder. One that cannot be packed still runs, from what it has read.
fn off_the_disk(live: LivePatch) -> LivePatch {
    let reads_the_disk = |snapshot: &Snapshot| {
        snapshot.originals.iter().any(|path| *path != Path::new(&live.name()))
    };
    let snapshot = Snapshot::of(live.compiler()).ok().filter(reads_the_disk);
    let packed = snapshot.and_then(|snapshot| {
        let mut compiler = CachingCompiler::new(Notices::ignored());
        compiler.memo = live.compiler().memo.clone();
        compiler.settings.clone_from(&live.compiler().settings);
        compiler.settings.retain(|setting| setting.value.text().is_none());
        let bundle = snapshot.bundle_of_files(live.compiler(), live.patch());
        LivePatch::new(compiler, Entry::Bundle(bundle), live.preferred_rate_hz()).ok()
    });
    packed.unwrap_or(live)
}

/// In one compilation, since some values fit only together.
fn set_all(live: &mut LivePatch, given: &[(String, Given)]) -> Result<()> {
    let wishes = given.iter().map(|(name, value)| value.wish(name, live));
    let wishes = wishes.collect::<Result<Vec<_>, _>>()?;
    live.grant(&wishes)
}
