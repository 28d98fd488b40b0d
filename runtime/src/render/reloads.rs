//! The patches that take over in the course of a render.

use std::path::PathBuf;

use velour_core::data::Time;
use velour_core::rate::SampleRate;
use velour_files::{Failure, Result};
use velour_patchlang::CompiledPatch;

use crate::instance::{LivePatch, PatchSource};

/// A patch that takes over at `frame`, or as soon after as the fade before it is over.
#[derive(Clone)]
pub struct Reload {
    pub frame: u64,
    pub patch: CompiledPatch,
    pub name: String,
    pub path: PathBuf,
}

/// Compiles each file as if `live` were edited into it at that time. As in `play`, one that does not
/// compile is shown and changes nothing.
pub fn compile_reloads(mut live: LivePatch, wanted: &[(Time, PathBuf)]) -> Result<Vec<Reload>> {
    let (rate_hz, notices) = (live.patch().rate_hz, live.notices().clone());
    let frame = |time| SampleRate::new(rate_hz).whole_samples(time) as u64;
    let mut wanted: Vec<_> = wanted.iter().map(|(time, path)| (frame(*time), path)).collect();
    wanted.sort_by_key(|&(frame, _)| frame);
    let mut reloads = Vec::new();
    live.prefer_own_rate();
    for (frame, path) in wanted {
        match live.open(PatchSource::File(path.clone())) {
            Ok(()) => {
                notices.diagnose(live.warnings());
                reloads.push(Reload {
                    frame,
                    patch: live.patch().clone(),
                    name: live.name(),
                    path: path.clone(),
                });
            }
            Err(Failure::Patch(diagnostics)) => {
                notices.diagnose(&diagnostics);
                notices.warn(format!(
                    "{} does not compile, so the patch before it goes on",
                    path.display()
                ));
            }
            Err(other) => return Err(other),
        }
    }
    Ok(reloads)
}
