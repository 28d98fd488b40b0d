//! Warns where `auto` is written in the hope that something is evaluated, as in `trim(auto)`.

use velour_core::Fault;
use velour_core::call::Value;

use super::state::Evaluator;
use crate::diagnostic::{RawDiagnostic, Span};

const ROUND_TRIP: &str = "round_trip";

impl Evaluator<'_> {
    /// For a call of a built-in with these values, whose arguments are written at `spans`.
    pub(super) fn check_auto_in(&mut self, values: &[Option<Value>], spans: &[(&str, Span)]) {
        let edits_response = matches!(values.first(), Some(Some(Value::Response(_))));
        for &(name, span) in spans {
            self.takes_round_trip |= name == ROUND_TRIP;
            if let Some(&call) = self.autos.get(&span).filter(|_| edits_response) {
                self.warn_of_auto(span, call);
            }
        }
    }

    /// When all calls have been made.
    pub(super) fn check_autos(&mut self) {
        if !self.takes_round_trip {
            self.autos.clone().into_iter().for_each(|(span, call)| self.warn_of_auto(span, call));
        }
    }

    fn warn_of_auto(&mut self, span: Span, call: Option<usize>) {
        let fault = Fault::new(
            "`auto` is a sound card's round trip, and 0smp unless `velour play` measures that",
        )
        .hint("for the time at which a response starts, write `onset(response)`");
        self.report(call, RawDiagnostic::warning(span, fault));
    }
}
