//! Writes a fitted patch and its response so that, wherever it is stopped, the patch on disk loads
//! the response that it was fitted with.

use std::fs;

use velour_core::data::fingerprint;
use velour_files::staged::{self, Prepared};
use velour_files::{Failure, Result, audio};
use velour_patchlang::quoted;

use super::context::{FitContext, Fitted};
use crate::backups::{self, differs};

/// What it replaces is kept as `NAME.bak`, or else `NAME.2.bak` and so on, as the user may have edited it.
pub(super) fn save(context: &FitContext<'_>, fitted: &Fitted) -> Result<()> {
    let (patch, early) = (context.output, &*context.early_path());
    let (text, samples) = (fitted.text.as_bytes(), fitted.early.as_ref().map(audio::wav_bytes));
    let replaces_early = samples.as_ref().is_some_and(|samples| differs(early, samples));

    // All is written before anything is renamed, so a full disk changes nothing.
    let (mut steps, mut kept) = (Vec::new(), Vec::new());
    if differs(patch, text) || replaces_early {
        for (path, backup) in backups::names([early, patch]).filter(|(path, _)| path.is_file()) {
            steps.push(Prepared::copy(path, &backup)?);
            kept.insert(0, backup.display().to_string());
        }
    }
    // Two files cannot be replaced at once, so meanwhile the new patch loads a copy of its response.
    let name = format!(
        "{}-{:016x}.wav",
        context.early_name().trim_end_matches(".wav"),
        fingerprint(&samples.as_deref().unwrap_or_default())
    );
    let interim = (patch.is_file() && replaces_early).then(|| patch.with_file_name(&name));
    if let (Some(interim), Some(samples)) = (&interim, &samples) {
        let text = fitted.text.replace(&quoted(&context.early_name()), &quoted(&name));
        steps.extend([Prepared::new(interim, samples)?, Prepared::new(patch, text.as_bytes())?]);
    }
    steps.extend(samples.map(|samples| Prepared::new(early, &samples)).transpose()?);
    steps.push(Prepared::new(patch, text)?);

    staged::commit_in_order(steps)?;
    if !kept.is_empty() {
        context.notices.note(format!("what was there before is kept as {}", kept.join(" and ")));
    }
    interim
        .iter()
        .try_for_each(|path| fs::remove_file(path).map_err(|error| Failure::writing(path, error)))
}
