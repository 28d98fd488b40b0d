//! A patch as a linear system, or an error that points at what keeps it from being one.

use velour_core::Fault;
use velour_core::compile::Problem;
use velour_files::{Failure, Result};
use velour_linear::{LinearSystem, Refusal};
use velour_patchlang::{CompiledPatch, Severity};

pub fn system(patch: &CompiledPatch) -> Result<LinearSystem> {
    if patch.program.graph().inputs().is_empty() {
        return Err(Fault::new("the patch has no input, and so no transfer function").into());
    }
    LinearSystem::new(patch.program.circuit()).map_err(|refusal| match refusal {
        Refusal::TooLarge(fault) => fault.into(),
        Refusal::Obstacle(obstacle) => {
            let reason = obstacle.describe(patch.program.graph());
            let fault = Fault::new(format!("{reason}, so the patch has no transfer function"))
                .hint("linear analysis needs a patch that is linear and time-invariant; an `if` on a param can leave this part out");
            let problem =
                Problem { severity: Severity::Error, node: obstacle.node, fault, related: Vec::new() };
            Failure::Patch(vec![patch.sites.diagnose(problem)])
        }
    })
}
