//! Shell completions and the TextMate grammar.

use clap_complete::Shell;
use velour_files::Result;

use crate::terminal;

pub fn completions(shell: Shell, mut command_line: clap::Command) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command_line, "velour", &mut script);
    terminal::print(&String::from_utf8_lossy(&script))
}

pub fn grammar() -> Result<()> {
    terminal::print(include_str!("../../editors/velour.tmLanguage.json"))
}
