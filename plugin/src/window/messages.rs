//! What needs a decision, at the top; mistakes and remarks, at the bottom.

use egui::{Align, Color32, Label, Layout, RichText, ScrollArea, Ui};

use super::look::{ERROR, QUIET, TEXT, WARNING, Zoom};
use crate::adapter::SyncStatus;
use crate::shared::{Shared, WindowCommand, WindowState};

pub fn banners(ui: &mut Ui, zoom: Zoom, shared: &Shared, view: &WindowState) {
    let mut banner = |colour: Color32, text: &str, offer: Option<(&str, WindowCommand)>| {
        zoom.card().fill(colour.gamma_multiply(0.18)).inner_margin(zoom.margin(6.0)).show(
            ui,
            |ui| {
                ui.horizontal(|ui| {
                    ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                        if let Some((_, command)) =
                            offer.filter(|(words, _)| ui.button(*words).clicked())
                        {
                            shared.command(command);
                        }
                        ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
                            ui.add(Label::new(text).truncate())
                        });
                    });
                });
            },
        );
    };
    if view.unreadable.is_some() {
        let text = "This is not the project's sound. What it stored cannot be read, and is saved again as it was.";
        banner(ERROR, text, Some(("Discard it", WindowCommand::DropUnreadable)));
    }
    let newer = || Some(("Play the newer one", WindowCommand::TakeNewer));
    match view.source_file.as_ref().map(|(_, status)| status) {
        Some(SyncStatus::Changed) => banner(
            WARNING,
            "The file has changed since the project was saved. The stored sound plays.",
            newer(),
        ),
        Some(SyncStatus::Missing) => {
            banner(WARNING, "The file is gone. The stored sound plays.", None)
        }
        _ if view.has_newer_built_in => banner(
            WARNING,
            "The plug-in's patch has changed since the project was saved. The stored sound plays.",
            newer(),
        ),
        _ => {}
    }
}

pub fn messages(ui: &mut Ui, zoom: Zoom, view: &WindowState, most_height: f32) {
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
