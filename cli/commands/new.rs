//! `velour new`: copies an example patch.

use std::path::{Path, PathBuf};

use clap::Args;
use clap::builder::PossibleValuesParser;
use velour_core::Fault;
use velour_files::{Result, staged};
use velour_patches::EXAMPLES;
use velour_patchlang::{Source, outline_tests};

use crate::terminal;

#[derive(Args)]
pub struct New {
    /// The file to write; `.vel` is added if it is missing
    name: PathBuf,

    /// The example to start from [default: the one called NAME, or else room]
    #[arg(long, value_name = "EXAMPLE", value_parser = PossibleValuesParser::new(EXAMPLES.iter().map(|example| example.0)))]
    from: Option<String>,
}

impl New {
    pub fn run(self) -> Result<()> {
        let is_complete = self.name.extension().is_some_and(|extension| extension == "vel");
        let path = if is_complete { self.name } else { self.name.with_added_extension("vel") };
        if path.symlink_metadata().is_ok() {
            return Err(Fault::new(format!("{} already exists", path.display()))
                .hint("choose another name")
                .into());
        }
        let wanted = self.from.as_deref().or(path.file_stem().and_then(|stem| stem.to_str()));
        let (example, text) =
            EXAMPLES.iter().find(|example| Some(example.0) == wanted).unwrap_or(&EXAMPLES[0]);
        staged::write(&path, without_goldens(text).as_bytes())?;
        let name = path.display().to_string();
        let is_plain = name.chars().all(|c| c.is_alphanumeric() || "-_./".contains(c));
        let name = if is_plain { name } else { format!("'{}'", name.replace('\'', r"'\''")) };
        terminal::print(&format!(
            "wrote {name} from the example `{example}`. Hear it with one of:\n  velour play {name}\n  velour render {name} -o out.wav"
        ))
    }
}

/// A starter is there to be changed, so it keeps only the tests of its acoustic figures.
fn without_goldens(example: &str) -> String {
    let source = Source::new(Path::new(""), example);
    let mut text = source.text().to_owned();
    for test in outline_tests(source).into_iter().flatten().rev().filter(|test| test.has_golden) {
        text.replace_range(text[..test.bytes.start].trim_end().len()..test.bytes.end, "");
    }
    text
}
