//! A whole fit, from the files that it is given to those that it writes.

use std::path::Path;

use velour_acoustics::measure::{Impulse, Resolution, TimeZero};
use velour_core::Fault;
use velour_runtime::audio::{AudioReader, PIPE, is_audio};
use velour_runtime::stream::Clip;
use velour_runtime::{Failure, Notices, Result, staged};

use super::verdict::{self, Kind};
use super::workshop::Workshop;
use super::{flutter, report, room};
use crate::analysis::Analysis;

/// The kind of patch to fit.
#[derive(Clone, Copy, Debug)]
pub enum Model<'a> {
    /// `diffuse` is a response of a like room without flutter.
    Flutter {
        diffuse: Option<&'a Path>,
    },
    Fdn,
}

/// Writes the patch and its response, and gives a table of how near it came.
pub fn run(workshop: &Workshop<'_>, model: Model<'_>) -> Result<String> {
    let Workshop { reference, output, notices, .. } = workshop;
    let extension = output.extension().unwrap_or_default().to_ascii_lowercase();
    if *output == Path::new(PIPE) || (extension != "vel" && is_audio(output)) {
        return Err(Failure::Usage(
            Fault::new("`fit` writes a patch, and a response beside it")
                .hint("name the output .vel"),
        ));
    }
    let (diffuse, most_channels) = match model {
        Model::Flutter { diffuse } => (diffuse, 1),
        Model::Fdn => (None, room::MOST_CHANNELS),
    };
    for written in [*output, &workshop.early_path()] {
        staged::refuse_overwriting(written, diffuse.into_iter().chain([*reference]))?;
    }
    let reference = read(reference, most_channels, notices)?;
    let (fitted, kind) = match model {
        Model::Fdn => (room::fit(workshop, &reference)?, Kind::Room),
        Model::Flutter { .. } => {
            let rate_hz = reference.format.rate_hz;
            let diffuse = diffuse.map(|path| {
                read(path, 1, notices)?.as_filter_at(rate_hz, &path.display().to_string(), notices)
            });
            let diffuse = diffuse.transpose()?.map(|clip| clip.channels().remove(0));
            let fitted =
                flutter::fit(workshop, &reference.channels()[0], diffuse.as_deref(), rate_hz)?;
            (fitted, Kind::Flutter)
        }
    };
    (workshop.progress)(1.0)?;
    let room = Analysis::new(&reference, Resolution::Octave, TimeZero::PastStrays);
    let own = Analysis::new(&workshop.deliver(&fitted)?, Resolution::Octave, TimeZero::FirstSound);
    verdict::tell(kind, &workshop.reference_name(), [&room, &own], notices);
    Ok(report::text(kind, &fitted.findings, [&room, &own]))
}

fn read(path: &Path, most_channels: usize, notices: &Notices) -> Result<Clip> {
    let clip = Clip::collect(&mut AudioReader::open(path, notices)?)?;
    let first = clip.channels().swap_remove(0);
    if let Some(remark) = Impulse::new(&first, clip.format.rate_hz.into()).remark() {
        notices.note(format!("in {}, {remark}", path.display()));
    }
    if clip.format.channels <= most_channels {
        return Ok(clip);
    }
    notices.note(format!(
        "of the {} channels of {}, the fit takes the first {most_channels}",
        clip.format.channels,
        path.display()
    ));
    Ok(Clip::from_channels(clip.format.rate_hz, &clip.channels()[..most_channels]))
}
