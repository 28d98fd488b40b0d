//! Carries out what the window asks.

use std::path::Path;

use velour_files::Result;
use velour_runtime::instance::{ParamChange, ParamInput};
use velour_runtime::packing;

use super::history::Step;
use super::import::FitJob;
use super::problem_log::{ProblemSource, explained};
use super::session::Session;
use crate::adapter::SyncStatus;
use crate::guard::lock;
use crate::product::example;
use crate::shared::{Gesture, Notification, Origin, Question, WindowCommand};

/// Whether a locked `mix` stays as it is through a change.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Mix {
    Kept,
    Free,
}

impl Session {
    /// One that replaces something of the user's is held back for a question, unless it `is_agreed`.
    pub(super) fn handle_command(&mut self, command: WindowCommand, is_agreed: bool) {
        use WindowCommand as Command;
        self.is_view_outdated = true;
        match command.clone() {
            Command::Open(origin) => {
                let path = origin.path().filter(|_| !matches!(origin, Origin::Fit(_)));
                path.into_iter().for_each(|path| self.product.user_folder.add_recent_file(path));
                self.change(Mix::Kept, |session| session.open_origin(origin));
            }
            Command::Forget(_) if !is_agreed => {
                self.ask("Only this project has that patch. Remove it?".into(), "Remove", command);
            }
            Command::Forget(origin) => {
                self.left.retain(|own| own.context.origin.as_ref() != Some(&origin));
                self.notifications.push(Notification::State);
            }
            Command::Fit(path) if !is_agreed && self.has_patch(&Origin::Fit(path.clone())) => {
                self.ask(
                    "The project has a fit of that file. Replace it?".into(),
                    "Replace",
                    command,
                );
            }
            Command::Fit(path) if self.fit.is_none() => {
                self.product.user_folder.add_recent_file(&path);
                let job = FitJob::start(path, self.shared.clone()).map(|job| self.fit = Some(job));
                self.report(job);
            }
            Command::Fit(_) => {}
            Command::CancelFit => self.fit.iter().for_each(FitJob::cancel),
            Command::Fitted(outcome) => {
                match (self.fit.take().filter(|job| !job.is_cancelled()), outcome) {
                    (Some(job), Ok((bundle, remarks))) => self.change(Mix::Kept, |session| {
                        session.open_new(Origin::Fit(job.path.clone()), bundle).map(|()| remarks)
                    }),
                    (Some(_), Err(mistake)) => {
                        self.problem_log.record(ProblemSource::Command, Err(mistake))
                    }
                    (None, _) => {}
                }
            }
            Command::TakeOriginal => self.edit(Self::take_original),
            Command::WriteInto(folder) => self.edit(|session| session.write_into(&folder)),
            Command::ApplyDraft => self.apply_draft(is_agreed),
            Command::KeepEdit => self.edit(|session| session.adapter.keep_edit()),
            Command::SaveEdit => match self.adapter.source_file() {
                Some((path, status)) if !is_agreed => {
                    let loss = if status == SyncStatus::Conflict {
                        " It has changes that your edit lacks."
                    } else {
                        ""
                    };
                    self.ask(
                        format!("Replace {} with your edit?{loss}", path.display()),
                        "Replace",
                        command,
                    );
                }
                _ => self.edit(|session| session.adapter.save_edit()),
            },
            Command::Set { name, text, is_step } => {
                if is_step {
                    let before = self.snapshot();
                    self.history.record(Step::Patch(before.into()));
                }
                self.adapter.queue(ParamChange::Set(name, ParamInput::Text(text)));
                self.notifications.push(Notification::State);
            }
            Command::Touched(slot, position) => {
                let step =
                    self.params.name(slot).map(|name| Step::Knob { name: name.into(), position });
                step.into_iter().for_each(|step| self.history.record(step));
            }
            Command::ChoosePreset(id) => {
                self.change(Mix::Kept, |session| session.choose_preset(id))
            }
            Command::SavePreset(name) => match self.save_preset(&name, is_agreed) {
                Ok(Some(question)) => self.ask(question, "Replace", command),
                outcome => self.report(outcome.map(drop)),
            },
            Command::DeletePreset(name) if !is_agreed => {
                self.ask(format!("Delete your preset \"{name}\"?"), "Delete", command);
            }
            Command::DeletePreset(name) => {
                let outcome = self.delete_preset(&name);
                self.report(outcome);
            }
            Command::LockMix(is_locked) => {
                self.mix_lock.is_locked = Some(is_locked);
                self.notifications.push(Notification::State);
            }
            Command::Undo => {
                let inverse = self.history.past.pop_back().and_then(|step| self.revert(step));
                self.history.future.extend(inverse);
            }
            Command::Redo => {
                let inverse = self.history.future.pop_back().and_then(|step| self.revert(step));
                self.history.past.extend(inverse);
            }
            Command::SwitchSide => self.switch_side(),
            Command::CopyToOtherSide => {
                let own = self.snapshot();
                let replaced = self.other_side.replace(own);
                replaced
                    .into_iter()
                    .for_each(|old| self.other_history.record(Step::Patch(old.into())));
                self.notifications.push(Notification::State);
            }
            Command::ClearTail => self.adapter.clear_tail(),
            Command::Refresh => self.read_user_folder(),
            Command::Answer(is_yes) => {
                let agreed = self.question.take().filter(|_| is_yes);
                agreed.into_iter().for_each(|(_, command)| self.handle_command(command, true));
            }
            Command::DropUnreadable => self.edit(|_| Ok(())),
        }
    }

    /// Whether [`WindowCommand::TakeOriginal`] has anything to take.
    pub(super) fn has_original(&self) -> bool {
        match (&self.origin, self.adapter.source_file()) {
            (_, Some((_, status))) => status != SyncStatus::Missing,
            (origin, None) => !self.product.is_loader || matches!(origin, Origin::Example(_)),
        }
    }

    fn has_patch(&self, origin: &Origin) -> bool {
        self.origin == *origin
            || self.left.iter().any(|own| own.context.origin.as_ref() == Some(origin))
    }

    fn ask(&mut self, text: String, verb: &'static str, command: WindowCommand) {
        self.question = Some((Question { text, verb }, command));
    }

    fn report(&mut self, outcome: Result<()>) {
        self.problem_log.record(ProblemSource::Command, outcome.map_err(explained));
    }

    /// A step that can be undone. `make` gives what the user should know.
    fn change(&mut self, mix: Mix, make: impl FnOnce(&mut Self) -> Result<Vec<String>>) {
        let before = self.snapshot();
        if self.change_unrecorded(mix, make) || before.context.origin.as_ref() != Some(&self.origin)
        {
            self.history.record(Step::Patch(before.into()));
        }
    }

    /// The same, for one that keeps the values.
    fn edit(&mut self, make: impl FnOnce(&mut Self) -> Result<()>) {
        self.change(Mix::Free, |session| make(session).map(|()| Vec::new()));
    }

    /// Gives whether it has worked.
    fn change_unrecorded(
        &mut self,
        mix: Mix,
        make: impl FnOnce(&mut Self) -> Result<Vec<String>>,
    ) -> bool {
        if mix == Mix::Kept {
            self.hold_mix();
        }
        let outcome = make(self);
        let mut remarks = outcome.as_ref().cloned().unwrap_or_default();
        let has_worked = outcome.is_ok();
        if has_worked {
            remarks.extend((mix == Mix::Kept).then(|| self.restore_mix()).flatten());
            self.unreadable = None;
        }
        self.adopt(outcome.map(drop));
        remarks.into_iter().for_each(|remark| self.problem_log.remark(remark));
        self.notifications.push(Notification::State);
        has_worked
    }

    /// Gives the step that leads back again.
    fn revert(&mut self, step: Step) -> Option<Step> {
        match step {
            Step::Knob { name, position } => {
                let slot = self.params.slot(&name)?;
                let inverse = Step::Knob { name, position: self.shared.values.shown(slot) };
                self.shared.perform_unrecorded(slot, Gesture::Move(position));
                Some(inverse)
            }
            Step::Patch(mut snapshot) => {
                let (inverse, leaving) = (self.snapshot(), self.parting_snapshot());
                // Typing is no step, so it is not undone with one.
                if snapshot.context.origin == inverse.context.origin
                    && inverse.context.draft.is_some()
                {
                    snapshot.context.draft.clone_from(&inverse.context.draft);
                }
                let has_worked = self.change_unrecorded(Mix::Free, |session| {
                    session
                        .return_to(&snapshot)
                        .map(|()| session.keep(leaving, true))
                        .map(|()| Vec::new())
                });
                has_worked.then(|| Step::Patch(inverse.into()))
            }
        }
    }

    /// The first time, B starts as a copy of A. Each side has its own history.
    fn switch_side(&mut self) {
        let (own, other) = (self.snapshot(), self.other_side.clone());
        let go = |session: &mut Self| other.map_or(Ok(()), |other| session.return_to(&other));
        if self.change_unrecorded(Mix::Kept, |session| go(session).map(|()| Vec::new())) {
            (self.other_side, self.is_side_b) = (Some(own), !self.is_side_b);
            std::mem::swap(&mut self.history, &mut self.other_history);
        }
    }

    fn take_original(&mut self) -> Result<()> {
        let original = match &self.origin {
            _ if self.adapter.source_file().is_some() => return self.adapter.take_file(),
            _ if !self.product.is_loader => Some(self.product.patch.clone()),
            Origin::Example(name) => example(name),
            _ => None,
        };
        original.map_or(Ok(()), |bundle| self.adapter.edit_into(bundle))
    }

    fn write_into(&mut self, folder: &Path) -> Result<()> {
        let bundle = self.snapshot().bundle;
        let paths = packing::unpack_bundle(bundle, folder, self.adapter.notices())?;
        let Some(patch) = paths.into_iter().next() else { return Ok(()) };
        self.product.user_folder.add_recent_file(&patch);
        self.open_origin(Origin::File(patch)).map(drop)
    }

    fn apply_draft(&mut self, is_agreed: bool) {
        let Some(draft) = lock(&self.shared.draft).clone() else { return };
        if !is_agreed && draft.base != self.editor.source.text() {
            let text =
                "The patch has changed since you began this edit. Play your text in its place?";
            return self.ask(text.into(), "Play mine", WindowCommand::ApplyDraft);
        }
        let before = self.snapshot();
        if self.change_unrecorded(Mix::Free, |session| {
            session.adapter.apply_text(&draft.text).map(|()| Vec::new())
        }) {
            let mut latest = lock(&self.shared.draft);
            latest.take_if(|latest| latest.text == draft.text);
            latest.iter_mut().for_each(|latest| latest.base = self.editor.source.text().into());
            drop(latest);
            let mut before = Box::new(before);
            before.context.draft = None;
            self.history.record(Step::Patch(before));
        }
    }
}
