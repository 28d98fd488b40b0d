//! The parsing and partial evaluation that every editor query starts from.

use std::sync::Arc;

use super::index::Index;
use crate::diagnostic::{Diagnostic, Reporter};
use crate::eval::{Observer, PartialEvaluation, evaluate_partially};
use crate::loader::Loader;
use crate::memo::Memo;
use crate::modules::{self, Module, ParseMode};
use crate::resolve::Names;
use crate::source::Source;
use crate::target::CompileTarget;

/// The budget for slow functions in one query, in steps of about a nanosecond.
pub(super) const STEP_BUDGET: f64 = 2e7;

/// Answers questions about a patch, whatever errors it has.
pub struct Queries<'a> {
    pub target: CompileTarget<'a>,
    pub loader: &'a mut dyn Loader,
    pub memo: &'a mut Memo,
}

/// A patch and the files that it uses.
pub(super) struct Parsed {
    pub modules: Vec<Module>,
    pub reporter: Reporter,
}

impl Parsed {
    /// The text of the patch itself.
    pub fn source(&self) -> &Arc<Source> {
        self.reporter.source(0)
    }
}

impl<'a> Queries<'a> {
    /// Those of the compiler's errors that can be found without a slow design.
    pub fn quick_diagnostics(&mut self, source: Source) -> Vec<Diagnostic> {
        let mut parsed = self.read(source, ParseMode::Strict);
        if !parsed.reporter.has_errors() {
            let observer = Observer { step_budget: Some(STEP_BUDGET), ..Observer::default() };
            self.evaluate_partially(&mut parsed, observer);
        }
        parsed.reporter.finish()
    }

    /// Fills the memo with the slow results of a patch that does not compile, with no budget.
    pub fn design(&mut self, source: Source) {
        let mut parsed = self.parse(source);
        self.evaluate_partially(&mut parsed, Observer::default());
    }

    pub(super) fn parse(&mut self, source: Source) -> Parsed {
        self.read(source, ParseMode::Recovering)
    }

    pub(super) fn index<'p>(&self, parsed: &'p Parsed) -> Index<'p>
    where
        'a: 'p,
    {
        Index {
            names: Names::resolve(&parsed.modules, self.target.registry),
            reporter: &parsed.reporter,
        }
    }

    pub(super) fn evaluate_partially(
        &mut self,
        parsed: &mut Parsed,
        observer: Observer,
    ) -> PartialEvaluation {
        let names = Names::resolve(&parsed.modules, self.target.registry);
        evaluate_partially(
            names,
            self.target,
            self.loader,
            self.memo,
            &mut parsed.reporter,
            observer,
        )
    }

    fn read(&mut self, source: Source, mode: ParseMode) -> Parsed {
        let mut reporter = Reporter::default();
        let modules = modules::load(source, self.loader, self.memo, &mut reporter, mode);
        let modules = modules::with_prelude(modules, self.loader, self.memo, &mut reporter, mode);
        Parsed { modules, reporter }
    }
}
