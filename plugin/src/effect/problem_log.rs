//! The mistakes and remarks that the window shows, each for as long as it holds.

use std::collections::BTreeMap;
use std::sync::mpsc::{self, Receiver};

use velour_files::{Failure, Notices};
use velour_patchlang::{Diagnostic, Style};

const MAX_REMARKS: usize = 50;

/// What a mistake lies in. The next success there clears it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ProblemSource {
    Velour,
    Text,
    Sound,
    /// What the user has last asked for, if that was no other patch.
    Command,
    Param(String),
}

pub struct ProblemLog {
    mistakes: BTreeMap<ProblemSource, String>,
    remarks: Vec<String>,
    notices: Receiver<String>,
    has_changed: bool,
}

impl ProblemLog {
    pub fn new() -> (Self, Notices) {
        let (sender, notices) = mpsc::channel();
        let problem_log =
            Self { mistakes: BTreeMap::new(), remarks: Vec::new(), notices, has_changed: true };
        (problem_log, Notices::new(move |notice| _ = sender.send(notice.to_string())))
    }

    pub fn record(&mut self, source: ProblemSource, outcome: Result<(), String>) {
        self.has_changed |= match outcome {
            Ok(()) => self.mistakes.remove(&source).is_some(),
            Err(mistake) => self.mistakes.insert(source, mistake.clone()) != Some(mistake),
        };
    }

    pub fn remark(&mut self, remark: String) {
        if !self.remarks.contains(&remark) {
            self.remarks.push(remark);
            self.remarks.drain(..self.remarks.len().saturating_sub(MAX_REMARKS));
            self.has_changed = true;
        }
    }

    /// For a new patch. What was said while it was opened is still to be collected.
    pub fn begin_again(&mut self) {
        self.mistakes.clear();
        (self.remarks, self.has_changed) = (Vec::new(), true);
    }

    /// Takes in the notices, and gives whether anything has changed since the last time.
    pub fn collect(&mut self) -> bool {
        while let Ok(notice) = self.notices.try_recv() {
            self.remark(notice);
        }
        std::mem::take(&mut self.has_changed)
    }

    pub fn mistakes(&self) -> Vec<String> {
        self.mistakes.values().cloned().collect()
    }

    pub fn remarks(&self) -> &[String] {
        &self.remarks
    }
}

/// With its lines of source, and its hint.
pub fn explained(failure: Failure) -> String {
    match failure {
        Failure::Patch(diagnostics) => {
            diagnostics.iter().map(with_source).collect::<Vec<_>>().join("\n")
        }
        Failure::Fault(fault) | Failure::Usage(fault) => fault
            .hint
            .into_iter()
            .fold(fault.message, |message, hint| format!("{message}\nhelp: {hint}")),
    }
}

pub fn with_source(diagnostic: &Diagnostic) -> String {
    diagnostic.render(Style::Plain).trim_end().into()
}
