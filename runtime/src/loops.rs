//! Describes feedback loops and their blow-ups in the patch's own names.

use velour_core::engine::BlowUp;
use velour_core::graph::Operation;
use velour_core::schedule::{Loop, Schedule};
use velour_core::signal::Signal;
use velour_core::{Fault, Program};

/// The named signals on a loop, or for a loop inside one node, that node's path.
pub fn signal_names(program: &Program, found: &Loop) -> Vec<String> {
    let graph = program.graph();
    let own_loop = found.nodes.iter().all(|&node| node == found.nodes[0]);
    let name = |&node: &Signal| match graph.operation(node) {
        Operation::Call { .. } if own_loop => format!("{}/{}", graph.path(node), graph.label(node)),
        _ => graph.path(node),
    };
    let mut names: Vec<String> = found.nodes.iter().map(name).collect();
    names.sort_unstable();
    names.dedup();
    names
}

/// Says which signal blew up, and when.
pub fn explain(program: &Program, blow_up: BlowUp) -> Fault {
    let (graph, circuit) = (program.graph(), program.circuit());
    let seconds = blow_up.frame as f64 / circuit.rate.hertz();
    let Some(part) = circuit.parts.get(blow_up.part) else {
        return Fault::new(format!("the patch that was being replaced blew up at {seconds:.3} s"));
    };
    let name = graph.path(part.owner);
    let schedule = Schedule::new(circuit);
    match schedule.loops.iter().rfind(|found| found.parts.contains(&blow_up.part)) {
        Some(found) => {
            let others: Vec<String> = signal_names(program, found)
                .into_iter()
                .filter(|other| *other != name)
                .take(8)
                .collect();
            let through = if others.is_empty() {
                String::new()
            } else {
                format!(" (through `{}`)", others.join("`, `"))
            };
            Fault::new(format!("the loop in `{name}`{through} blew up at {seconds:.3} s"))
                .hint("its gain is over 1 at some frequency: lower the feedback, or put `tanh()` in the loop")
        }
        None => Fault::new(format!(
            "`{name}` blew up at {seconds:.3} s: it is no longer a finite number"
        ))
        .hint("look for an unstable filter, or a division by a signal that reaches zero"),
    }
}
