//! `velour graph`: a patch's graph as DOT, or its schedule.

use std::path::PathBuf;

use clap::Args;
use velour_core::Program;
use velour_core::call::Value;
use velour_core::circuit::PartKind;
use velour_core::fault::counted;
use velour_core::graph::Operation;
use velour_core::schedule::{Schedule, Step};
use velour_core::signal::Signal;
use velour_core::tape::Traced;
use velour_files::Result;

use crate::flags::PatchFlags;
use crate::terminal;

const LONGEST_LABEL_LINE: usize = 48;

#[derive(Args)]
pub struct PrintGraph {
    /// The .vel file, or a bundle
    patch: PathBuf,

    /// List the flat steps that the engine runs
    #[arg(long)]
    schedule: bool,

    #[command(flatten)]
    flags: PatchFlags,
}

impl PrintGraph {
    pub fn run(self) -> Result<()> {
        let patch = self.flags.compile(&self.patch, None)?;
        let lines = if self.schedule { steps(&patch.program) } else { dot(&patch.program) };
        terminal::print(&lines.join("\n"))
    }
}

fn dot(program: &Program) -> Vec<String> {
    let graph = program.graph();
    let mut lines = vec![
        "digraph patch {".into(),
        "  node [fontname=\"sans-serif\"]; edge [fontname=\"sans-serif\", fontsize=10];".into(),
    ];
    for signal in graph.signals() {
        let (shape, label) = appearance(program, signal);
        lines.push(format!("  n{} [shape={shape}, label={}];", signal.index(), quoted(&label)));
        for link in graph.links(signal) {
            let mut label: Vec<String> =
                link.argument.filter(|&name| name != "x").map(String::from).into_iter().collect();
            label.extend(
                Some(program.width(link.source))
                    .filter(|&width| width > 1)
                    .map(|width| format!("{width} ch")),
            );
            label.extend(
                Some(program.rate(link.source))
                    .filter(|&rate| rate != program.circuit().rate)
                    .map(|rate| rate.to_string()),
            );
            let style = if link.carries_audio { "" } else { ", style=dashed" };
            lines.push(format!(
                "  n{} -> n{} [label={}{style}];",
                link.source.index(),
                signal.index(),
                quoted(&label)
            ));
        }
    }
    lines.push("}".into());
    lines
}

fn appearance(program: &Program, signal: Signal) -> (&'static str, Vec<String>) {
    let graph = program.graph();
    let numbers = |numbers: &[Traced]| match numbers {
        [only] => Value::number(only.value()).to_string(),
        _ => Value::list(numbers.iter().map(|number| Value::number(number.value())))
            .map_or(String::new(), |list| list.to_string()),
    };
    let label = graph.label(signal);
    match graph.operation(signal) {
        Operation::Input(_) => ("invhouse", vec![format!("input {label}")]),
        Operation::Output(_) => ("house", vec![format!("output {label}")]),
        Operation::Name { .. } => ("ellipse", vec![graph.path(signal)]),
        Operation::Constant(levels) => ("plaintext", vec![numbers(levels)]),
        Operation::Scale(gains) => ("box", vec![format!("* {}", numbers(gains))]),
        Operation::Arithmetic(_) => ("circle", vec![label.into()]),
        Operation::Pick(channels) => ("box", vec![format!("channels {channels:?}")]),
        Operation::Stack => ("box", vec![label.into()]),
        Operation::Call { arguments, .. } => {
            let values = arguments.written().filter(|(_, value)| !value.has_signal());
            (
                "box",
                std::iter::once(label.into())
                    .chain(values.map(|(parameter, value)| format!("{}: {value}", parameter.name)))
                    .collect(),
            )
        }
    }
}

/// A DOT string with these lines. Graphviz reads entities in labels, so `&` needs escaping too.
fn quoted(lines: &[String]) -> String {
    let escaped = |line: &String| {
        let ellipsis = if line.chars().count() > LONGEST_LABEL_LINE { "…" } else { "" };
        let shown: String = line.chars().take(LONGEST_LABEL_LINE).collect();
        shown.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;") + ellipsis
    };
    format!("\"{}\"", lines.iter().map(escaped).collect::<Vec<_>>().join("\\n"))
}

fn steps(program: &Program) -> Vec<String> {
    let schedule = Schedule::reassociated(program.circuit());
    let (steps, buffers) =
        (counted(schedule.steps.len(), "step"), counted(schedule.buffers, "buffer"));
    let mut lines = vec![format!(
        "{steps} over {buffers}, in passes of up to {}",
        counted(schedule.pass_frames, "frame")
    )];
    let mut loop_ends: Vec<usize> = Vec::new();
    for (index, &step) in schedule.steps.iter().enumerate() {
        loop_ends.retain(|&end| index <= end);
        lines.push(format!(
            "{:>4}  {}{}",
            index + 1,
            "  ".repeat(loop_ends.len()),
            describe(program, &schedule, step)
        ));
        loop_ends.push(index + step.body_length());
    }
    lines
}

fn describe(program: &Program, schedule: &Schedule, step: Step) -> String {
    let index = match step {
        Step::PerSample { .. } => return "for each sample:".into(),
        Step::Chunked { chunk_ticks, .. } => {
            return format!(
                "in chunks of {} frames:",
                Value::number(chunk_ticks as f64 / schedule.ticks_per_frame as f64)
            );
        }
        Step::Run(index) | Step::Write(index) => index,
    };
    let (graph, parts) = (program.graph(), &schedule.circuit.parts);
    let part = &parts[index];
    let action = match (&part.kind, step) {
        (PartKind::Delay(_), Step::Write(_)) => "write line".into(),
        (PartKind::Delay(_), _) => "read line".into(),
        (PartKind::Filter(_), _) => format!("cascade of {}", schedule.cascades[&index][0].len()),
        (PartKind::Weighted(_) | PartKind::Fused(_), _) => "weighted sum".into(),
        _ => graph.label(part.owner).to_owned(),
    };
    let mut owners: Vec<Signal> =
        schedule.cascades.get(&index).map_or(vec![part.owner], |stages| {
            stages.iter().flatten().map(|&stage| parts[stage].owner).collect()
        });
    owners.dedup();
    let mut names: Vec<String> = owners
        .iter()
        .map(|&owner| format!("{}/{}", graph.path(owner), graph.label(owner)))
        .collect();
    names.dedup();
    format!(
        "{action:<14} {:>3} ch at {:<9} {}",
        part.width,
        schedule.circuit.rate.scaled(part.rate).to_string(),
        names.join(", ")
    )
}
