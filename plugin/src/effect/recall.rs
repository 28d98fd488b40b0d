//! Takes snapshots of a session, and goes back to them.

use velour_core::Fault;
use velour_files::Result;
use velour_files::bundle::Bundle;

use super::import;
use super::session::Session;
use super::snapshot::{Snapshot, SnapshotContext};
use crate::adapter::SyncStatus;
use crate::guard::lock;
use crate::product::example;
use crate::shared::Origin;

impl Session {
    pub(super) fn snapshot(&mut self) -> Snapshot {
        let context = SnapshotContext {
            origin: Some(self.origin.clone()),
            file: self.adapter.source_file().map(|(path, _)| path.into()),
            rate_hz: self.adapter.patch().rate_hz,
            beat_s: self.adapter.beat_s().filter(|_| self.adapter.patch().uses_beat),
            preset: self.preset.clone(),
            edit: self.adapter.window_edit().cloned(),
            draft: lock(&self.shared.draft).clone(),
        };
        Snapshot {
            bundle: self.adapter.bundle(&self.params.outstanding(&self.shared.values)),
            context,
        }
    }

    /// At the host's present tempo, if it compiles at that.
    pub(super) fn return_to(&mut self, snapshot: &Snapshot) -> Result<()> {
        let beat_s = self.adapter.beat_s();
        match self.open_snapshot(snapshot, beat_s.or(snapshot.context.beat_s)) {
            Err(_) if beat_s.is_some() => self.open_snapshot(snapshot, snapshot.context.beat_s),
            outcome => outcome,
        }
    }

    pub(super) fn open_snapshot(&mut self, snapshot: &Snapshot, beat_s: Option<f64>) -> Result<()> {
        let SnapshotContext { origin, file, rate_hz, preset, edit, draft, .. } =
            snapshot.context.clone();
        self.adapter.open_bundle(snapshot.bundle.clone(), rate_hz, beat_s, file.clone(), edit)?;
        self.origin = origin.or(file.map(Origin::File)).unwrap_or_else(|| self.origin_by_name());
        (self.preset, *lock(&self.shared.draft)) = (preset, draft);
        Ok(())
    }

    /// For a patch that came with no origin.
    pub(super) fn origin_by_name(&self) -> Origin {
        let name = self.adapter.name();
        if self.product.is_loader && example(&name).is_some() {
            Origin::Example(name)
        } else {
            Origin::Stored(name)
        }
    }

    /// Goes on with the patch from `origin` as it was left. Gives what the user should know.
    pub(super) fn open_origin(&mut self, origin: Origin) -> Result<Vec<String>> {
        let (leaving, mut remarks) = (self.parting_snapshot(), Vec::new());
        let is_meant = |own: &&Snapshot| own.context.origin.as_ref() == Some(&origin);
        let known = leaving.iter().chain(&self.left).find(is_meant).cloned();
        let outcome = match known {
            Some(known) if known.is_whole() => self.return_to(&known),
            known => self.open_anew(origin).map(|()| {
                let Some(Snapshot { bundle, context }) = known else { return };
                let settings = self.fitting_settings(bundle.params.into_iter(), &mut remarks);
                match settings.and_then(|settings| self.adapter.replace_settings(settings)) {
                    Ok(()) => self.preset = context.preset,
                    Err(failure) => {
                        remarks.push(format!("its earlier values no longer fit: {failure}"))
                    }
                }
            }),
        };
        self.keep(leaving, outcome.is_ok());
        outcome.map(|()| remarks)
    }

    /// Goes on with a patch that has just been made.
    pub(super) fn open_new(&mut self, origin: Origin, bundle: Bundle) -> Result<()> {
        let leaving = self.parting_snapshot();
        let context = SnapshotContext {
            origin: Some(origin),
            rate_hz: self.product.rate_hz,
            ..Default::default()
        };
        self.return_to(&Snapshot { bundle, context }).map(|()| self.keep(leaving, true))
    }

    /// What is to be kept of the patch that plays when another takes its place.
    pub(super) fn parting_snapshot(&mut self) -> Option<Snapshot> {
        let (mut snapshot, status) =
            (self.snapshot(), self.adapter.source_file().map(|file| file.1));
        let can_be_made_again = match &self.origin {
            Origin::Example(name) => {
                example(name).is_some_and(|own| own.files == snapshot.bundle.files)
            }
            Origin::File(_) => matches!(status, Some(SyncStatus::Playing | SyncStatus::Same)),
            Origin::Convolution(path) => {
                import::convolution(path).is_ok_and(|own| own.files == snapshot.bundle.files)
            }
            Origin::Fit(_) | Origin::Stored(_) => false,
        };
        let SnapshotContext { edit, draft, .. } = &snapshot.context;
        if can_be_made_again && edit.is_none() && draft.is_none() {
            snapshot.bundle.files.clear();
        }
        // What plays then is the patch before, which has been kept already.
        (status != Some(SyncStatus::Awaited) || draft.is_some()).then_some(snapshot)
    }

    /// With `has_arrived`, the present origin's patch plays and need not be kept.
    pub(super) fn keep(&mut self, leaving: Option<Snapshot>, has_arrived: bool) {
        if let Some(leaving) = leaving {
            self.left.retain(|own| own.context.origin != leaving.context.origin);
            if leaving.is_whole() || !leaving.bundle.params.is_empty() {
                self.left.push(leaving);
            }
        }
        self.left.retain(|own| !has_arrived || own.context.origin.as_ref() != Some(&self.origin));
    }

    fn open_anew(&mut self, origin: Origin) -> Result<()> {
        let bundle = match &origin {
            Origin::File(path) => {
                // It is watched from now on, even if it has a mistake.
                let outcome = self.adapter.open_file(path);
                (self.origin, self.preset, *lock(&self.shared.draft)) = (origin, None, None);
                return outcome;
            }
            Origin::Example(name) => example(name),
            Origin::Convolution(path) => Some(import::convolution(path)?),
            Origin::Fit(_) | Origin::Stored(_) => None,
        };
        let bundle = bundle.ok_or_else(|| Fault::new("the project no longer has that patch"))?;
        let context = SnapshotContext {
            origin: Some(origin),
            rate_hz: self.product.rate_hz,
            ..Default::default()
        };
        self.return_to(&Snapshot { bundle, context })
    }
}
