//! Which tests have which goldens, so that `--update` writes none that another test reads or needs
//! as it is.

use std::path::{Path, PathBuf};

use velour_files::inputs;
use velour_files::portable_paths::resolve_spelling;
use velour_files::search::identity;
use velour_patchlang::testing::{Expectation, Stimulus, Test};

use super::case::Case;

pub(super) struct GoldenUse<'a> {
    pub case: &'a Case,
    /// The same for all paths of one file.
    pub file: PathBuf,
    pub tolerance_db: f64,
}

/// Also records the test's recording as an input. `default` is the golden that it has if it names none.
pub(super) fn goldens_of<'a>(case: &'a Case, test: &Test, default: &Path) -> Vec<GoldenUse<'a>> {
    if let Stimulus::File(path) = &test.stimulus {
        inputs::record(&resolve_spelling(path));
    }
    let golden = |(_, expectation): &(_, Expectation)| {
        let Expectation::Golden { path, tolerance } = expectation else { return None };
        let file = identity(&resolve_spelling(path.as_deref().unwrap_or(default)));
        Some(GoldenUse { case, file, tolerance_db: tolerance.0 })
    };
    test.expectations.iter().filter_map(golden).collect()
}
