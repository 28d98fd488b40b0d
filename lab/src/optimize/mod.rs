//! Moves a patch's params towards its aims: a figure, a measured room, or its own tests.
//!
//! The aims become one cost, which the bounded Levenberg–Marquardt solver lowers. A random search
//! takes over where the cost has no useful slope, as with the lengths of delays. Work is counted and
//! not timed, so a seed always gives the same result.

mod aims;
mod colouration;
mod coordinate;
mod delay_probe;
mod evaluation;
mod job;
mod likeness;
mod objective;
mod outcome;
mod quasi_newton;
mod report;
mod search;
pub mod text;
mod variables;

use velour_core::Fault;
use velour_core::call::Value;
use velour_files::{Failure, Result};
use velour_patchlang::CompiledPatch;
use velour_runtime::CachingCompiler;

use self::aims::Aims;
use self::evaluation::Evaluator;
pub use self::job::Job;
pub use self::report::{AimReport, Report};
use self::search::Search;
use self::variables::Variables;

const MAX_EFFORT: f64 = 1000.0;

pub struct Optimized {
    /// The best value of each varied param.
    pub values: Vec<(String, Value)>,
    pub report: Report,
}

/// `compiler` has just compiled `patch`. `go_on` is given the share of the work that is done, and can
/// end the search, which then gives its best so far.
pub fn run(
    job: &Job,
    compiler: &CachingCompiler,
    patch: &CompiledPatch,
    go_on: &(dyn Fn(f64) -> bool + Sync),
) -> Result<Optimized> {
    if !(job.effort > 0.0 && job.effort <= MAX_EFFORT) {
        let message = format!("the effort must be above 0 and at most {MAX_EFFORT}");
        return Err(Failure::Usage(Fault::new(message)));
    }
    let variables = Variables::new(&job.vary, compiler, patch)?;
    let aims = Aims::new(job, compiler, patch)?;
    let evaluator = Evaluator::new(&aims, compiler, patch, variables.given(), job.instructions)?;
    let (x, best) = Search::new(&evaluator, &variables, job, go_on).run();
    velour_acoustics::spectrum::forget_plans();
    let values = x.as_ref().map_or_else(|| variables.given(), |x| variables.values(x));
    let report = Report::new(&evaluator, &best, &variables, &values);
    Ok(Optimized { values, report })
}
