//! A few lines at the foot of the terminal that show the playback. Messages scroll past above them.

use std::io::{self, Write};
use std::time::{Duration, Instant};

use crossterm::cursor::{Hide, MoveUp, Show};
use crossterm::style::Stylize;
use crossterm::terminal::{Clear, ClearType, DisableLineWrap, EnableLineWrap};
use crossterm::{queue, terminal as screen};
use velour_devices::play::Status;
use velour_devices::remote::MessageSender;
use velour_patchlang::{Choice, CompiledParam, Style, printable};
use velour_runtime::instance::position;

use super::keys;
use crate::terminal;

const FRAME: Duration = Duration::from_millis(50);
const METER_RANGE_DB: f32 = 60.0;
/// What is left of a meter's reading after a frame: it falls by 30 dB a second.
const METER_FALL: f32 = 0.84;
const BAR_CELLS: usize = 30;
const MAX_METERS: usize = 8;
const MAX_CHOICES: usize = 7;

pub struct StatusView {
    /// The latest problem, in a line.
    pub diagnostic: Option<String>,
    mailbox: MessageSender,
    selected: usize,
    peaks: Vec<f32>,
    load: f32,
    drawn_lines: u16,
    drawn_at: Instant,
}

impl StatusView {
    /// `None` if the terminal cannot do it.
    pub fn open(mailbox: MessageSender) -> Option<Self> {
        if std::env::var_os("TERM").is_some_and(|name| name == "dumb") {
            return None;
        }
        screen::enable_raw_mode().ok()?;
        terminal::hold_back(true);
        Some(Self {
            diagnostic: None,
            mailbox,
            selected: 0,
            peaks: Vec::new(),
            load: 0.0,
            drawn_lines: 0,
            drawn_at: Instant::now(),
        })
    }

    pub fn update(&mut self, status: &Status<'_>) {
        let names: Vec<&str> =
            status.patch.params.iter().map(|param| param.name.as_str()).collect();
        self.selected = self.selected.min(names.len().saturating_sub(1));
        keys::read(&names, &mut self.selected)
            .into_iter()
            .for_each(|message| _ = self.mailbox.send(message));
        if self.drawn_at.elapsed() >= FRAME {
            self.drawn_at = Instant::now();
            let lines = self.lines(status);
            // The sound goes on whether or not it can be shown.
            _ = self.draw(&terminal::hold_back(true), &lines);
        }
    }

    fn lines(&mut self, status: &Status<'_>) -> Vec<String> {
        let is_coloured = terminal::style() == Style::Coloured;
        let alarm =
            |text: &str| if is_coloured { text.red().bold().to_string() } else { text.into() };
        let faint = |text: &str| if is_coloured { text.dim().to_string() } else { text.into() };
        let mut lines = vec![
            String::new(),
            self.heading(status) + &alarm(if status.is_bypassed { "  BYPASSED" } else { "" }),
        ];
        for (channel, &peak) in self.peaks.iter().enumerate().take(MAX_METERS) {
            let level_db = 20.0 * peak.log10();
            let reading =
                if level_db > -100.0 { format!("{level_db:+6.1} dB") } else { String::new() };
            let bar = bar((1.0 + level_db / METER_RANGE_DB).into());
            let limiting = alarm(if peak > 1.0 { "  LIMITING" } else { "" });
            lines.push(format!(
                "  {:<14} {bar} {reading}{limiting}",
                format!("out {}", channel + 1)
            ));
        }
        let rows = screen::size().ok().filter(|size| size.1 > 0).map_or(24, |size| size.1.into());
        let room = usize::saturating_sub(rows, lines.len() + 5).max(1);
        for (index, param) in status
            .patch
            .params
            .iter()
            .enumerate()
            .skip((self.selected + 1).saturating_sub(room))
            .take(room)
        {
            let mark = if index == self.selected { '▸' } else { ' ' };
            lines.push(printable(&format!(
                "{mark} {:<14} {}",
                param.name,
                setting(param, status.patch.rate_hz)
            )));
        }
        let selected = status.patch.params.get(self.selected);
        lines.extend(
            selected.map(|param| {
                faint(&printable(&format!("  {}", param.help.as_deref().unwrap_or(""))))
            }),
        );
        lines.extend(
            self.diagnostic.as_ref().map(|text| alarm(&printable(text).replace('\n', " "))),
        );
        lines.push(faint(keys::HELP));
        lines.truncate(rows.max(2) - 1);
        lines
    }

    fn heading(&mut self, status: &Status<'_>) -> String {
        let Some((name, format, meters)) = status.device else {
            self.peaks.clear();
            return "waiting for the device".into();
        };
        let peaks = meters.take_peaks();
        self.peaks.resize(peaks.len(), 0.0);
        self.peaks
            .iter_mut()
            .zip(peaks)
            .for_each(|(shown, peak)| *shown = peak.max(*shown * METER_FALL));
        self.load = meters.take_load().max(self.load * METER_FALL);
        let (seconds, load) = (status.seconds as u64, 100.0 * self.load);
        let time = format!("{}:{:02}", seconds / 60, seconds % 60);
        printable(&format!(
            "{time}  {name} at {} Hz  load {load:4.1}%  dropouts {}",
            format.rate_hz, status.dropouts
        ))
    }

    /// Replaces the view with `messages` and then `lines`, in one write so that nothing flickers.
    fn draw(&mut self, messages: &[String], lines: &[String]) -> io::Result<()> {
        let mut bytes = b"\r".to_vec();
        if self.drawn_lines > 0 {
            queue!(bytes, MoveUp(self.drawn_lines))?;
        }
        queue!(bytes, Clear(ClearType::FromCursorDown))?;
        messages
            .iter()
            .try_for_each(|message| write!(bytes, "{}\r\n", message.replace('\n', "\r\n")))?;
        queue!(bytes, Hide, DisableLineWrap)?;
        lines.iter().try_for_each(|line| write!(bytes, "{line}\r\n"))?;
        queue!(bytes, EnableLineWrap)?;
        if lines.is_empty() {
            queue!(bytes, Show)?;
        }
        self.drawn_lines = lines.len() as u16;
        io::stderr().write_all(&bytes)
    }
}

impl Drop for StatusView {
    fn drop(&mut self) {
        _ = self.draw(&terminal::hold_back(false), &[]);
        _ = screen::disable_raw_mode();
    }
}

/// A slider and the value, or the choices with brackets round the chosen one.
fn setting(param: &CompiledParam, rate_hz: u32) -> String {
    let Some(chosen) = param.chosen() else {
        return position(param, rate_hz).map_or(String::new(), |position| bar(position) + " ")
            + &param.value.to_string();
    };
    let label = |(place, choice): (usize, &Choice)| {
        if place == chosen { format!("[{}]", choice.label) } else { format!(" {} ", choice.label) }
    };
    let first = (chosen + 1).saturating_sub(MAX_CHOICES);
    param
        .choices
        .iter()
        .enumerate()
        .skip(first)
        .take(MAX_CHOICES + 1)
        .map(label)
        .collect::<Vec<_>>()
        .join(" ")
}

fn bar(share: f64) -> String {
    let filled = (share.clamp(0.0, 1.0) * BAR_CELLS as f64).round() as usize;
    "█".repeat(filled) + &"░".repeat(BAR_CELLS - filled)
}
