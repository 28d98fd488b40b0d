//! Partial evaluation for an editor: as far as errors allow, and with no coefficients computed.

use velour_core::compile::{SignalType, signal_types};
use velour_core::rate::SampleRate;

use super::state::{Evaluator, Observer};
use crate::diagnostic::Reporter;
use crate::loader::Loader;
use crate::memo::Memo;
use crate::resolve::Names;
use crate::target::CompileTarget;

pub(crate) struct PartialEvaluation {
    pub observer: Observer,
    pub rate: SampleRate,
    /// By each signal's index.
    pub types: Vec<Option<SignalType>>,
}

/// Evaluates as far as errors allow, and reports only what a full compilation would.
pub(crate) fn evaluate_partially(
    names: Names<'_>,
    target: CompileTarget<'_>,
    loader: &mut dyn Loader,
    memo: &mut Memo,
    reporter: &mut Reporter,
    observer: Observer,
) -> PartialEvaluation {
    let mut evaluator =
        Evaluator { observer, ..Evaluator::new(names, target, loader, memo, reporter) };
    let context = evaluator.open_modules();
    // If the top level has failed but the sample rate is known, the other statements still have values.
    if evaluator.top_level(context).is_err() && evaluator.rate_hz.is_some() {
        evaluator.evaluate_all_statements(context, &[]);
    }
    if !evaluator.is_aborted && evaluator.observer.skipped_designs == 0 {
        evaluator.names.warn_of_wrong_names_in_blocks(evaluator.reporter, evaluator.loader);
    }
    let rate = SampleRate::new(evaluator.rate_or_default());
    let (types, problems) = match evaluator.is_aborted {
        true => Default::default(),
        false => signal_types(&evaluator.graph, rate),
    };
    problems.into_iter().for_each(|problem| evaluator.report_at_source(problem));
    PartialEvaluation { observer: evaluator.observer, rate, types }
}
