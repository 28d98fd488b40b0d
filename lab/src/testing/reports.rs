//! Test results for people and for other programs.

use std::collections::HashSet;
use std::path::Path;

use quick_junit::{NonSuccessKind, Report, TestCase, TestCaseStatus, TestSuite};
use velour_files::{Failure, Result, staged};
use velour_patchlang::{Style, printable};

use super::case::Case;
use super::runner::{TestResult, Update};
use crate::table;

fn word(result: &TestResult) -> &'static str {
    match (result.has_passed(), &result.update) {
        (false, _) => "FAILED",
        (true, Some(_)) => "updated",
        (true, None) => "ok",
    }
}

fn problems(result: &TestResult) -> Vec<String> {
    let errors = match &result.error {
        Some(Failure::Patch(diagnostics)) => {
            diagnostics.iter().map(|diagnostic| diagnostic.render(Style::Plain)).collect()
        }
        other => Vec::from_iter(other.as_ref().map(Failure::to_string)),
    };
    [result.failures.clone(), errors].concat()
}

/// A line that says how it went, and the details under it.
pub fn text(case: &Case, result: &TestResult) -> String {
    let mut details = problems(result);
    details.extend(result.update.iter().map(|update| match update {
        Update::Written(path) => format!("wrote {}", path.display()),
        Update::Renamed { from, to } => format!("renamed {} to {}", from.display(), to.display()),
    }));
    details.extend(result.artifacts.iter().map(|artifacts| match artifacts {
        Ok(place) => format!("see {place}"),
        Err(error) => error.to_string(),
    }));
    let lines = details.iter().flat_map(|detail| detail.lines());
    let indented: String = lines.map(|line| format!("        {line}\n")).collect();
    format!("{:<8}{}: {}\n{indented}", word(result), case.path.display(), case.name)
}

pub fn junit(path: &Path, results: &[(&Case, &TestResult)]) -> Result<()> {
    let mut report = Report::new("velour");
    for of_one_file in results.chunk_by(|one, other| one.0.path == other.0.path) {
        let file = printable(&of_one_file[0].0.path.display().to_string());
        let (mut suite, mut taken) = (TestSuite::new(&file), HashSet::new());
        for (case, result) in of_one_file {
            let mut status = TestCaseStatus::success();
            if !result.has_passed() {
                status = TestCaseStatus::non_success(NonSuccessKind::Failure);
                let first = result
                    .failures
                    .first()
                    .cloned()
                    .or(result.error.as_ref().map(Failure::to_string));
                status
                    .set_message(printable(&first.unwrap_or_default()))
                    .set_description(printable(&problems(result).join("\n")));
            }
            // A CI server merges cases with one name, and may then hide the one that failed.
            let plain = printable(&case.name);
            let numbered = (2..).map(|number| format!("{plain} ({number})"));
            let name = std::iter::once(plain.clone())
                .chain(numbered)
                .find(|name| taken.insert(name.clone()));
            let mut entry = TestCase::new(name.unwrap_or_default(), status);
            entry.set_classname(&file).set_time(result.took);
            suite.add_test_case(entry);
        }
        report.add_test_suite(suite);
    }
    staged::create_folder_of(path)?;
    staged::write(
        path,
        report.to_string().map_err(|error| Failure::writing(path, error))?.as_bytes(),
    )
}

pub fn csv(path: &Path, results: &[(&Case, &TestResult)]) -> Result<()> {
    let row = |(case, result): &(&Case, &TestResult)| {
        let cells = [
            case.path.display().to_string(),
            case.name.clone(),
            word(result).to_lowercase(),
            problems(result).join("\n"),
        ];
        cells.iter().map(|cell| table::text_cell(cell)).collect()
    };
    let rows: Vec<Vec<String>> = [["file", "test", "result", "problems"].map(String::from).into()]
        .into_iter()
        .chain(results.iter().map(row))
        .collect();
    staged::create_folder_of(path)?;
    staged::write(path, table::csv(&rows).as_bytes())
}
