//! Compares a render with a stored one.

use std::path::Path;

use velour_core::data::Decibels;
use velour_core::fault::counted;
use velour_files::portable_paths::{case_insensitive_matches, foreign_root};
use velour_files::stream::Clip;
use velour_files::{Failure, Notices, Result, audio, staged};
use velour_runtime::CachingCompiler;

use crate::residual::Residual;

pub(super) struct Mismatch {
    pub problem: String,
    /// The golden, if its samples can be set against the render's.
    pub golden: Option<Clip>,
}

pub(super) struct GoldenCheck<'a> {
    pub compiler: &'a CachingCompiler,
    pub actual: &'a Clip,
    pub tolerance: Decibels,
}

impl GoldenCheck<'_> {
    /// The shorter is taken to end in silence, since a tail's end moves with the last bit.
    pub fn against(&self, path: &Path) -> Option<Mismatch> {
        let Self { compiler, actual, tolerance: Decibels(tolerance_db) } = *self;
        let unusable = |problem: String| Some(Mismatch { problem, golden: None });
        if !compiler.sources().is_bundled()
            && !compiler.sources().can_find(path)
            && foreign_root(path).is_none()
        {
            return unusable(format!(
                "the golden {} is missing; `velour test --update` writes it",
                path.display()
            ));
        }
        let golden = match compiler
            .sources()
            .open_audio(path, &compiler.notices)
            .and_then(|mut reader| Clip::collect(&mut reader))
        {
            Ok(golden) => golden,
            Err(error) => return unusable(error.to_string()),
        };
        if golden.format != actual.format {
            let shape = |clip: &Clip| {
                format!(
                    "{} at {} Hz",
                    counted(clip.format.channels, "channel"),
                    clip.format.rate_hz
                )
            };
            return unusable(format!(
                "the golden has {}, but the render has {}",
                shape(&golden),
                shape(actual)
            ));
        }
        let residual = Residual::new(&golden, actual);
        let (frame, channel) = residual.first_over(tolerance_db)?;
        let seconds = frame as f64 / f64::from(actual.format.rate_hz);
        let problem = format!(
            "it differs from {} from {seconds:.6} s (frame {frame}) in channel {channel}; the residual is {:.1} dB of the peak, over the tolerance of {tolerance_db} dB; if the new sound is right, `velour test --update` writes it",
            path.display(),
            residual.peak_db,
        );
        Some(Mismatch { problem, golden: Some(golden) })
    }
}

/// One that is only spelt alike is left alone, as it may be another test's.
pub(super) fn write(path: &Path, actual: &Clip, notices: &Notices) -> Result<()> {
    if foreign_root(path).is_some() {
        return Err(Failure::writing(path, "only Windows has such a path"));
    }
    for other in case_insensitive_matches(path) {
        notices.warn(format!(
            "{} is written beside {}; macOS and Windows cannot have both, so delete or rename one",
            path.display(),
            other.display()
        ));
    }
    staged::create_folder_of(path)?;
    audio::save(path, actual, &Notices::ignored())
}
