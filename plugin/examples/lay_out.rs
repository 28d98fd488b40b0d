//! Makes Velour.clap and Velour.vst3 of a built library, as its system wants them.
//!
//! It is an example since `cargo install --git` refuses a repository with two packages of programs.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use velour_core::Fault;
use velour_files::plugin_files::{LOADER, Package, PluginFormat, PluginLibrary};
use velour_files::{Notices, Result};

fn main() -> ExitCode {
    let arguments: Vec<OsString> = std::env::args_os().skip(1).collect();
    let [library, place] = &arguments[..] else {
        eprintln!("usage: lay_out LIBRARY (FOLDER | --install)");
        return ExitCode::from(2);
    };
    let folder = |format: PluginFormat| match place.to_str() {
        Some("--install") => format.own_folder(),
        _ => Some(place.into()),
    };
    lay_out(library.as_ref(), folder).map_or_else(
        |failure| {
            eprintln!("error: {failure}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

fn lay_out(library: &Path, folder: impl Fn(PluginFormat) -> Option<PathBuf>) -> Result<()> {
    let library = PluginLibrary::read(library)?;
    let notices = Notices::new(|notice| eprintln!("{notice}"));
    for format in PluginFormat::ALL {
        let folder = folder(format).ok_or_else(|| Fault::new("you have no home folder"))?;
        let package = Package { format, folder: &folder, name: LOADER };
        package.write(&library, None, &notices)?;
        println!("wrote {}", package.path().display());
    }
    Ok(())
}
