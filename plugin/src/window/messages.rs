//! What needs a decision, at the top; mistakes and remarks, at the bottom.

use egui::{Color32, Label, ProgressBar, RichText, ScrollArea, Ui};

use super::look::{ACCENT, ERROR, QUIET, TEXT, WARNING, row};
use super::scene::Scene;
use crate::adapter::SyncStatus;
use crate::shared::WindowCommand;

pub fn banners(ui: &mut Ui, &Scene { shared, view, zoom, .. }: &Scene<'_>) {
    let mut banner =
        |colour: Color32, text: &str, progress: Option<f64>, offers: &[(&str, WindowCommand)]| {
            let buttons = |ui: &mut Ui| {
                let chosen = offers.iter().rev().filter(|(words, _)| ui.button(*words).clicked());
                chosen.for_each(|(_, command)| shared.command(command.clone()));
                let bar = |share: f64| {
                    ProgressBar::new(share as f32).fill(ACCENT).desired_width(zoom.of(240.0))
                };
                progress
                    .into_iter()
                    .for_each(|share| _ = ui.add(bar(share).desired_height(zoom.of(10.0))));
            };
            let card = zoom.card().fill(colour.gamma_multiply(0.18)).inner_margin(zoom.margin(6.0));
            card.show(ui, |ui| row(ui, buttons, |ui| _ = ui.add(Label::new(text).truncate())));
        };
    if view.unreadable.is_some() {
        let text = "This is not the project's sound. What it stored cannot be read, and is saved again as it was.";
        banner(ERROR, text, None, &[("Discard it", WindowCommand::DropUnreadable)]);
    }
    let file = ("Play the file", WindowCommand::TakeOriginal);
    match view.source_file.as_ref().map(|(_, status)| status) {
        Some(SyncStatus::Changed) => {
            banner(WARNING, "The file differs from the stored copy that plays.", None, &[file])
        }
        Some(SyncStatus::Conflict) => {
            let text = "The file has changed since you edited the patch here. Your edit plays.";
            banner(WARNING, text, None, &[file, ("Keep my edit", WindowCommand::KeepEdit)]);
        }
        Some(SyncStatus::Missing) => {
            banner(WARNING, "The file is gone. The stored copy plays.", None, &[])
        }
        _ if view.has_newer_built_in => {
            let text = "The plug-in's patch has changed since the project was saved. The stored copy plays.";
            banner(WARNING, text, None, &[("Play the newer one", WindowCommand::TakeOriginal)]);
        }
        _ => {}
    }
    if let Some(path) = &view.fitting {
        let text =
            format!("Fitting a reverb to {}", path.file_name().unwrap_or_default().display());
        banner(
            ACCENT,
            &text,
            Some(shared.fit_progress.get()),
            &[("Cancel", WindowCommand::CancelFit)],
        );
    }
}

pub fn messages(ui: &mut Ui, &Scene { view, zoom, .. }: &Scene<'_>, most_height: f32) {
    let unreadable =
        view.unreadable.iter().map(|why| format!("The stored state cannot be read, as {why}"));
    let mistakes: Vec<String> = unreadable.chain(view.mistakes.iter().cloned()).collect();
    if !(mistakes.is_empty() && view.remarks.is_empty()) {
        zoom.card().show(ui, |ui| {
            let area =
                ScrollArea::vertical().max_height(most_height).min_scrolled_height(most_height);
            area.auto_shrink([false, true]).show(ui, |ui| {
                mistakes.iter().for_each(|mistake| message(ui, mistake, ERROR));
                view.remarks.iter().for_each(|remark| message(ui, remark, WARNING));
            });
        });
    }
    let playing = if view.mistakes.is_empty() { "" } else { "The last good patch plays on.   " };
    let status = format!(
        "{playing}{} kHz, latency {} samples",
        f64::from(view.rate_hz) / 1e3,
        view.latency_frames
    );
    ui.label(RichText::new(status).small().color(QUIET));
}

/// Its first line is coloured, and the source under it is not.
fn message(ui: &mut Ui, text: &str, colour: Color32) {
    let (first, rest) = text.split_once('\n').unwrap_or((text, ""));
    ui.spacing_mut().item_spacing.y = 2.0;
    for (text, colour) in
        [(first, colour), (rest, TEXT)].into_iter().filter(|part| !part.0.is_empty())
    {
        ui.add(Label::new(RichText::new(text).monospace().color(colour)).selectable(true));
    }
}
