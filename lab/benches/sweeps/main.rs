//! How well `velour measure` recovers simulated rooms. An argument gives the number of cases.

mod chain;
mod verdict;

use std::process::ExitCode;

use rayon::prelude::*;

use self::chain::Chain;
use self::verdict::{FIGURES, Verdict, judge};

fn main() -> ExitCode {
    let count = std::env::args().find_map(|argument| argument.parse().ok()).unwrap_or(400);
    let verdicts: Vec<Verdict> =
        (0..count).into_par_iter().map(|seed| judge(&Chain::new(seed))).collect();
    for (seed, verdict) in (0..).zip(&verdicts).filter(|case| !case.1.faults.is_empty()) {
        println!("{:.6?}\n  {}", Chain::new(seed), verdict.faults.join("\n  "));
    }
    let how_many =
        |is_so: fn(&Verdict) -> bool| verdicts.iter().filter(|verdict| is_so(verdict)).count();
    let faulty = how_many(|verdict| !verdict.faults.is_empty());
    let bands: usize = verdicts.iter().map(|verdict| verdict.judged_bands).sum();
    println!(
        "{count} cases, {} with a warning, {faulty} with a fault; {bands} bands judged",
        how_many(|verdict| !verdict.warnings.is_empty())
    );
    for (index, (name, _)) in FIGURES.iter().enumerate() {
        summarise(name, verdicts.iter().map(|verdict| verdict.errors[index]).collect());
    }
    summarise(
        "drift, ppm",
        verdicts.iter().filter_map(|verdict| verdict.drift_error_ppm).collect(),
    );
    if faulty == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn summarise(name: &str, mut errors: Vec<f64>) {
    errors.sort_by(f64::total_cmp);
    if let Some(worst) = errors.last() {
        println!(
            "{name}: median {:.2}, worst {worst:.2}, of {} cases",
            errors[errors.len() / 2],
            errors.len()
        );
    }
}
