//! Each aim before and after, and what became of the params.

use serde_json::{Value as Json, json};
use velour_core::call::Value;
use velour_core::data::{Dimension, Quantity, to_significant_digits};

use super::evaluation::{Evaluation, Evaluator};
use super::objective::MAX_ENERGY_CHANGE_DB;
use super::variables::{Values, Variables, Varied};

/// A room is met within about a just-noticeable difference of each. A decay curve has none, and is
/// allowed what 5% of decay time comes to at its end.
const ROOM_FIGURES: [(&str, Dimension, f64); 4] = [
    ("worst T30 error in percent", Dimension::NUMBER, 5.0),
    ("worst decay curve error", Dimension::LEVEL, 2.5),
    ("worst level error", Dimension::LEVEL, 1.0),
    ("worst echo density error", Dimension::NUMBER, 0.1),
];
/// A longer value is not shown.
const LONGEST_VALUE: usize = 70;

pub struct Report {
    pub aims: Vec<AimReport>,
    pub meets_tests: bool,
    pub energy_change_db: f64,
    /// Whether the tests pass only with more than the usual change of energy.
    pub changes_level: bool,
    /// The params that ended at an end of their range.
    pub at_limit: Vec<String>,
    changes: Vec<String>,
}

pub struct AimReport {
    pub name: String,
    /// In base units. `None` if it could not be measured, or is no number.
    pub before: Option<f64>,
    pub after: Option<f64>,
    /// A figure to minimise or maximise is met if it has improved.
    pub is_met: bool,
    dimension: Dimension,
}

impl Report {
    pub(super) fn new(
        evaluator: &Evaluator<'_>,
        best: &Evaluation,
        variables: &Variables,
        values: &Values,
    ) -> Self {
        let (start, mut aims) = (&evaluator.start, Vec::new());
        let mut add = |name, [before, after]: [Option<f64>; 2], is_met, dimension| {
            aims.push(AimReport { name, before, after, is_met, dimension });
        };
        for (index, aim) in evaluator.aims.extremes.iter().enumerate() {
            let [before, after] = [start, best].map(|own| own.extremes[index]);
            let name =
                format!("{} {}", if aim.sign > 0.0 { "minimize" } else { "maximize" }, aim.figure);
            add(
                name,
                [Some(before), Some(after)],
                aim.sign * after < aim.sign * before,
                aim.figure.quantity(0.0).dimension(),
            );
        }
        for (index, (figure, dimension, limit)) in ROOM_FIGURES.into_iter().enumerate() {
            let Some(room) = &evaluator.aims.room else { break };
            let errors = [start, best].map(|own| Some(own.likeness.as_ref()?.worst[index]));
            add(
                format!("like {}: {figure}", room.name),
                errors,
                errors[1] <= Some(limit),
                dimension,
            );
        }
        for (before, after) in start.expectations.iter().zip(&best.expectations) {
            let (name, dimension) = after.claim.as_ref().map_or(
                ("expect its stability".into(), Dimension::NUMBER),
                |claim| {
                    (format!("expect {claim} {}", claim.wording), claim.quantity(0.0).dimension())
                },
            );
            add(name, [before.amount, after.amount], after.is_met, dimension);
        }
        let varied = || variables.params.iter().zip(values);
        let change = |(own, (name, value)): (&Varied, &(String, Value))| {
            let (before, after) = (own.param.value.to_string(), value.to_string());
            match velour_patchlang::literal(&own.param.value) == velour_patchlang::literal(value) {
                true => format!("{name} is unchanged"),
                false if before.len() + after.len() > 2 * LONGEST_VALUE => {
                    format!("{name} has new values")
                }
                false => format!("{name}: {before} → {after}"),
            }
        };
        let at_limit = varied().filter(|(own, (_, value))| variables.is_at_limit(own, value));
        Self {
            aims,
            meets_tests: best.meets_tests(),
            energy_change_db: best.energy_db - start.energy_db,
            changes_level: evaluator.energy_change_db(best).abs() > MAX_ENERGY_CHANGE_DB,
            at_limit: at_limit.map(|(_, (name, _))| name.clone()).collect(),
            changes: varied().map(change).collect(),
        }
    }

    pub fn warning(&self) -> Option<String> {
        self.changes_level.then(|| format!(
            "the tests pass only with the energy changed by {:+.1} dB; to keep it, vary a gain too",
            self.energy_change_db
        ))
    }

    pub fn text(&self) -> String {
        let width = self.aims.iter().map(|aim| aim.name.chars().count()).max().unwrap_or(0);
        let mut lines = vec![format!("{:width$}  {:>10}  {:>10}", "aim", "before", "after")];
        for AimReport { name, before, after, is_met, dimension } in &self.aims {
            let [before, after] = [before, after].map(|amount| {
                amount.map_or("–".into(), |own| {
                    Quantity::new(to_significant_digits(own, 4), *dimension).to_string()
                })
            });
            lines.push(format!(
                "{name:width$}  {before:>10}  {after:>10}{}",
                if *is_met { "" } else { "  not met" }
            ));
        }
        lines.push(format!("\nthe energy changed by {:+.2} dB", self.energy_change_db));
        lines.extend(self.changes.iter().cloned());
        lines.extend(
            self.at_limit.iter().map(|name| format!("`{name}` ended at a limit of its range")),
        );
        lines.join("\n")
    }

    pub fn json(&self) -> Json {
        let aim = |own: &AimReport| json!({"name": own.name, "before": own.before, "after": own.after, "met": own.is_met});
        json!({
            "aims": self.aims.iter().map(aim).collect::<Vec<_>>(),
            "tests_met": self.meets_tests,
            "energy_change_db": self.energy_change_db,
            "at_limit": self.at_limit,
        })
    }
}
