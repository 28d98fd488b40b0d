//! What shells and editors need to know about Velour.

use clap::CommandFactory;
use clap_complete::Shell;
use velour_runtime::Result;

use crate::{Arguments, terminal};

pub fn completions(shell: Shell) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "velour", &mut script);
    terminal::print(&String::from_utf8_lossy(&script))
}

pub fn grammar() -> Result<()> {
    terminal::print(include_str!("../../editors/velour.tmLanguage.json"))
}
