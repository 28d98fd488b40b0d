use std::path::PathBuf;

use clap::Args;
use clap::builder::PossibleValuesParser;
use velour_core::Fault;
use velour_runtime::{Result, staged};

use crate::examples::EXAMPLES;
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
        staged::write(&path, text.as_bytes())?;
        terminal::print(&format!(
            "wrote {0} from the example `{example}`. Hear it with one of:\n  velour play {0}\n  velour render {0} -o out.wav",
            path.display()
        ))
    }
}
