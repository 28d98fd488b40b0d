//! `velour render`: runs recordings through a patch, offline.

mod batch;
mod flags;
mod job;
mod plan;
mod take;

use velour_core::Fault;
use velour_files::audio::AudioReader;
use velour_files::stream::{Recording, Stream};
use velour_files::{Failure, Result};

pub use self::flags::Render;
use self::flags::TailFlag;
use super::outcome::Outcome;
use crate::terminal;

impl Render {
    pub fn run(self) -> Result<Outcome> {
        if matches!(self.tail, TailFlag::Time(_)) && (self.is_loop || self.output.floor.is_some()) {
            let flag = if self.is_loop { "--loop" } else { "--floor" };
            let fault = Fault::new(format!("`{flag}` needs the automatic tail"));
            return Err(Failure::Usage(fault.hint("leave out `--tail`")));
        }
        let recordings = crate::flags::recordings(&self.inputs)?;
        if !self.variations.is_empty() || recordings.iter().any(|own| own.path.is_dir()) {
            return batch::run(&self, recordings);
        }
        let notices = terminal::notices();
        let open = |recording: &Recording| AudioReader::open(&recording.path, &notices);
        let readers = recordings.iter().map(open).collect::<Result<Vec<_>>>()?;
        let rate_hz = readers.first().map(|reader| reader.format().rate_hz);
        let renderer = job::renderer(&self, self.flags.live(&self.patch, rate_hz)?, &notices)?;
        let (output, tags) = job::start(&self, &renderer, &recordings, readers, 0, &notices)?;
        self.output.write(output, tags, job::level(&self))?;
        Ok(Outcome::Success)
    }
}
