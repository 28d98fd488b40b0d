//! A whole fit, from the files that it is given to those that it writes.

use std::path::Path;

use velour_acoustics::measure::{Impulse, Provenance, Resolution};
use velour_core::Fault;
use velour_files::audio::{AudioReader, PIPE, is_audio};
use velour_files::stream::Clip;
use velour_files::{Failure, Notices, Result, inputs, staged};

use super::context::{FitContext, Fitted};
use super::room::RoomOptions;
use super::warnings::{self, FitKind};
use super::{flutter, report, room, saving};
use crate::analysis::Analysis;

/// The kind of patch to fit.
#[derive(Clone, Copy, Debug)]
pub enum FitModel<'a> {
    /// `diffuse` is a response of a like room without flutter.
    Flutter {
        diffuse: Option<&'a Path>,
    },
    Fdn(RoomOptions),
}

impl FitModel<'_> {
    /// Whether a response is written beside the patch.
    pub fn has_recording(self) -> bool {
        !matches!(self, Self::Fdn(options) if !options.has_recording())
    }
}

/// Writes the patch and its response, and gives a table of how near it came.
pub fn run(context: &FitContext<'_>, model: FitModel<'_>) -> Result<String> {
    let FitContext { reference, output, notices, .. } = context;
    let extension = output.extension().unwrap_or_default().to_ascii_lowercase();
    if *output == Path::new(PIPE) || (extension != "vel" && is_audio(output)) {
        return Err(Failure::Usage(
            Fault::new("`fit` writes a patch, and a response beside it")
                .hint("name the output .vel"),
        ));
    }
    let diffuse = if let FitModel::Flutter { diffuse } = model { diffuse } else { None };
    diffuse.into_iter().chain([*reference]).for_each(inputs::record);
    staged::check(output)?;
    if model.has_recording() {
        staged::check(&context.early_path())?;
    }
    let read = |path: &Path| Clip::collect(&mut AudioReader::open(path, notices)?);
    let reference = read(reference)?;
    let loaded = match model {
        FitModel::Fdn(options) => LoadedModel::Room(options),
        FitModel::Flutter { .. } => {
            let diffuse =
                diffuse.map(|path| read(path).map(|clip| (path.display().to_string(), clip)));
            LoadedModel::Flutter { diffuse: diffuse.transpose()? }
        }
    };
    let (fitted, report) = fit_in_memory(context, reference, loaded)?;
    saving::save(context, &fitted).map(|()| report)
}

/// A [`FitModel`] with its files read.
pub enum LoadedModel {
    /// `diffuse` has a name for messages.
    Flutter {
        diffuse: Option<(String, Clip)>,
    },
    Room(RoomOptions),
}

/// The same with no file read or written: the context's paths are only names.
pub fn fit_in_memory(
    context: &FitContext<'_>,
    reference: Clip,
    loaded: LoadedModel,
) -> Result<(Fitted, String)> {
    let (notices, rate_hz) = (&context.notices, reference.format.rate_hz);
    let name = context.reference.display().to_string();
    let (reference, fitted, kind) = match loaded {
        LoadedModel::Room(options) => {
            let reference = first_channels(reference, &name, room::MAX_CHANNELS, notices);
            let fitted = room::fit(context, &reference, options)?;
            (reference, fitted, FitKind::Room)
        }
        LoadedModel::Flutter { diffuse } => {
            let reference = first_channels(reference, &name, 1, notices);
            let diffuse = diffuse.map(|(name, clip)| {
                first_channels(clip, &name, 1, notices).as_filter_at(rate_hz, &name, notices)
            });
            let diffuse = diffuse.transpose()?.map(|clip| clip.channels().remove(0));
            let fitted =
                flutter::fit(context, &reference.channels()[0], diffuse.as_deref(), rate_hz)?;
            (reference, fitted, FitKind::Flutter)
        }
    };
    (context.progress)(1.0)?;
    let room = Analysis::new(&reference, Resolution::Octave, Provenance::Recording);
    let own = Analysis::new(&context.response_of(&fitted)?, Resolution::Octave, Provenance::Render);
    warnings::warn_of_misses(kind, &context.reference_name(), [&room, &own], notices);
    let report = report::text(kind, &fitted.findings, [&room, &own]);
    Ok((fitted, report))
}

fn first_channels(clip: Clip, name: &str, most: usize, notices: &Notices) -> Clip {
    let channels = clip.format.channels;
    if let Some(remark) = Impulse::new(&clip.channel(0), clip.format.rate_hz.into()).remark() {
        notices.note(format!("in {name}, {remark}"));
    }
    if channels > most {
        notices
            .note(format!("of the {channels} channels of {name}, the fit takes the first {most}"));
    }
    clip.first_channels(most)
}
