//! Results go to standard output; progress and diagnostics go to standard error.

use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{LazyLock, Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use serde::Serialize;
use velour_files::notices::Notice;
use velour_files::{Failure, Notices, Result, staged};
use velour_patchlang::{Diagnostic, Style, printable};

/// Work that ends sooner than this shows no progress bar.
const PATIENCE: Duration = Duration::from_millis(400);
pub const INTERRUPTED_STATUS: u8 = 130;

static BAR: LazyLock<ProgressBar> = LazyLock::new(ProgressBar::hidden);
/// While a live view has the terminal, what is said waits here for it.
static HELD_BACK: Mutex<Option<Vec<String>>> = Mutex::new(None);

/// Takes what has been held back, and says whether to go on holding.
#[cfg(feature = "devices")]
pub fn hold_back(is_holding: bool) -> Vec<String> {
    let mut held = HELD_BACK.lock().unwrap_or_else(PoisonError::into_inner);
    std::mem::replace(&mut *held, is_holding.then(Vec::new)).unwrap_or_default()
}

pub fn style() -> Style {
    let is_refused = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    if io::stderr().is_terminal() && !is_refused { Style::Coloured } else { Style::Plain }
}

/// Writes a result. A reader that has had enough, such as `head`, is no error.
pub fn print(text: &str) -> Result<()> {
    match BAR.suspend(|| writeln!(io::stdout(), "{}", printable(text.trim_end()))) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::writing(Path::new("standard output"), error))
        }
        _ => Ok(()),
    }
}

/// Writes a result as one line of JSON.
pub fn print_json(value: &impl Serialize) -> Result<()> {
    print(
        &serde_json::to_string(value)
            .map_err(|error| Failure::writing(Path::new("JSON"), error))?,
    )
}

/// Writes a line of progress.
pub fn say(text: &str) {
    emit(&printable(text));
}

pub fn show_diagnostics(diagnostics: &[Diagnostic]) {
    diagnostics.iter().for_each(|diagnostic| emit(&diagnostic.render(style())));
}

/// Shows `failure`, with the name of the file that it is about.
pub fn show_error_about(path: &Path, failure: &Failure) {
    let name = path.display().to_string();
    match failure {
        Failure::Fault(fault) | Failure::Usage(fault) if !fault.message.contains(&name) => {
            let mut fault = fault.clone();
            fault.message = format!("{name}: {}", fault.message);
            show_error(&fault.into());
        }
        _ => show_error(failure),
    }
}

pub fn show_error(error: &Failure) {
    match error {
        Failure::Patch(diagnostics) => show_diagnostics(diagnostics),
        Failure::Fault(fault) | Failure::Usage(fault) => {
            labelled("error", 31, &fault.message);
            fault.hint.iter().for_each(|hint| labelled("  help", 36, hint));
        }
    }
}

pub fn notices() -> Notices {
    Notices::new(|notice| match notice {
        Notice::Note(message) => labelled("note", 36, &message),
        Notice::Warning(message) => labelled("warning", 33, &message),
        Notice::Located(diagnostic) => show_diagnostics(&[*diagnostic]),
    })
}

/// Makes Ctrl-C end the process and leave every output file as it was.
pub fn discard_outputs_on_interrupt() {
    // Without a handler the only loss is a stray temporary file.
    _ = ctrlc::set_handler(|| discard_outputs_and_exit());
}

/// Makes the first Ctrl-C only set `flag`. The second ends the process.
pub fn stop_on_interrupt(flag: &'static AtomicBool) {
    _ = ctrlc::set_handler(|| {
        if flag.swap(true, Relaxed) {
            discard_outputs_and_exit();
        }
    });
}

fn discard_outputs_and_exit() -> ! {
    BAR.finish_and_clear();
    labelled("error", 31, "interrupted; no unfinished file was kept");
    staged::discard_all_and_exit(INTERRUPTED_STATUS.into())
}

fn labelled(label: &str, ansi_colour: u8, message: &str) {
    let message = printable(message);
    match style() {
        Style::Coloured => emit(&format!("\x1b[1;{ansi_colour}m{label}:\x1b[0m {message}")),
        Style::Plain => emit(&format!("{label}: {message}")),
    }
}

fn emit(text: &str) {
    if let Some(held) = &mut *HELD_BACK.lock().unwrap_or_else(PoisonError::into_inner) {
        return held.push(text.into());
    }
    // There is nowhere left to report that standard error is closed.
    BAR.suspend(|| _ = writeln!(io::stderr(), "{text}"));
}

/// A progress bar that appears once the work has taken a moment, and only on a terminal.
pub struct Progress {
    start: Instant,
}

impl Progress {
    pub fn start() -> Self {
        Self { start: Instant::now() }
    }

    pub fn reach_frames(&self, frames: u64, expected: Option<u64>, rate_hz: u32) {
        let message = || format!("{} s rendered", frames / u64::from(rate_hz));
        self.show(frames, expected.filter(|&expected| frames <= expected), message);
    }

    /// `share` is from 0 to 1.
    pub fn reach_share(&self, share: f64, work: &str) {
        self.show((share * 1e3) as u64, Some(1000), || work.into());
    }

    pub fn finish(&self) {
        BAR.finish_and_clear();
    }

    fn show(&self, done: u64, expected: Option<u64>, message: impl Fn() -> String) {
        if self.start.elapsed() < PATIENCE || !io::stderr().is_terminal() {
            return;
        }
        if BAR.is_hidden() {
            BAR.set_draw_target(ProgressDrawTarget::stderr());
        }
        let template = if expected.is_some() {
            "{wide_bar} {percent:>3}%  {msg}, {eta} to go"
        } else {
            "{spinner} {msg}"
        };
        BAR.set_style(
            ProgressStyle::with_template(template)
                .unwrap_or_else(|_| ProgressStyle::default_spinner()),
        );
        BAR.set_length(expected.unwrap_or(done));
        BAR.set_position(done);
        BAR.set_message(message());
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.finish();
    }
}
