//! Writes the audio and the plots of a failed test.

use std::path::{Component, Path, PathBuf};

use velour_acoustics::measure::{Provenance, Resolution};
use velour_files::bundle::names;
use velour_files::stream::Clip;
use velour_files::{Notices, Result, audio, staged};

use super::case::Case;
use crate::analysis::Analysis;
use crate::plot::{PlotFile, Sheet, Trace};
use crate::residual::Residual;

/// Writes the render, its difference from the golden and a plot. Returns where they are.
pub fn leave(root: &Path, case: &Case, actual: &Clip, golden: Option<Clip>) -> Result<String> {
    let patch: PathBuf = case
        .path
        .with_extension("")
        .components()
        .filter(|part| matches!(part, Component::Normal(_)))
        .collect();
    let name = names::portable(&case.slug);
    let path = |ending: &str| root.join(&patch).join(format!("{name}.{ending}"));
    staged::create_folder_of(&path("*"))?;
    audio::save(&path("actual.wav"), actual, &Notices::ignored())?;

    let analysis = Analysis::new(actual, Resolution::Octave, Provenance::Render);
    let draw = |sheet: Sheet<'_>| {
        [PlotFile::png(path("png")), PlotFile::svg(path("svg"))]
            .iter()
            .try_for_each(|file| file.write(&sheet))
    };
    if let Some(golden) = golden {
        let residual = Residual::new(&golden, actual);
        let expected = Analysis::new(&golden, Resolution::Octave, Provenance::Render);
        audio::save(&path("difference.wav"), &residual.difference, &Notices::ignored())?;
        let (_, channel) = residual.first_over(residual.peak_db - 0.01).unwrap_or_default();
        let traces =
            [Trace::new("golden", &expected, channel)?, Trace::new("actual", &analysis, channel)?];
        draw(Sheet::Comparison { title: case.name.clone(), traces, residual: &residual })?;
    } else {
        draw(Sheet::Analysis(Trace::new(&case.name, &analysis, 0)?))?;
    }
    Ok(path("*").display().to_string())
}
