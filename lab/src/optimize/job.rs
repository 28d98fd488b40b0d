//! What a host asks the optimiser for.

use velour_core::contract::InstructionSet;

use crate::subject::Subject;

pub struct Job {
    /// The names of the params that may change.
    pub vary: Vec<String>,
    /// Figures, as a test writes them.
    pub minimize: Vec<String>,
    pub maximize: Vec<String>,
    pub like: Option<Subject>,
    /// The names of tests.
    pub tests: Vec<String>,
    pub seed: i64,
    /// Multiplies the work that the search may do.
    pub effort: f64,
    pub instructions: InstructionSet,
}
