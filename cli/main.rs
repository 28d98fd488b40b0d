//! The `velour` command.

mod commands;
mod flags;
mod terminal;

use std::process::ExitCode;

use clap::Parser;
use velour_files::Failure;

use self::commands::{CommandLine, Outcome};

/// A panic of the HDF5 reader on a damaged file is caught and reported as an error.
fn hide_caught_panics() {
    let show = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !velour_nodes::is_catching_panics() {
            show(panic);
        }
    }));
}

fn main() -> ExitCode {
    hide_caught_panics();
    velour_lab::heap::keep_freed_buffers();
    match CommandLine::parse().command.run() {
        Ok(Outcome::Success) => ExitCode::SUCCESS,
        Ok(Outcome::Failure) => ExitCode::FAILURE,
        Ok(Outcome::Interrupted) => ExitCode::from(terminal::INTERRUPTED_STATUS),
        Err(error) => {
            terminal::show_error(&error);
            ExitCode::from(if matches!(error, Failure::Usage(_)) { 2 } else { 1 })
        }
    }
}
