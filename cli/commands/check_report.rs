//! What `velour check` says of one patch, as text and as JSON.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::Path;

use serde::Serialize;
use serde_json::Number;
use velour_core::fault::counted;
use velour_core::graph::Port;
use velour_core::schedule::Schedule;
use velour_files::{Failure, Result};
use velour_linear::stability::{LoopStability, Stability};
use velour_patchlang::{CompiledPatch, Diagnostic, Severity, printable};
use velour_runtime::handling::ParamHandling;
use velour_runtime::ranges::RangeCheck;
use velour_runtime::{loops, stability};

pub struct Checked {
    pub patch: CompiledPatch,
    pub handlings: Vec<ParamHandling>,
    pub loops: Vec<LoopStability>,
    pub ranges: Option<RangeCheck>,
    pub warnings: Vec<Diagnostic>,
}

#[derive(Default, Serialize)]
pub struct CheckReport {
    file: String,
    pub ok: bool,
    rate: Option<u32>,
    latency_samples: Option<Number>,
    inputs: Vec<PortReport>,
    outputs: Vec<PortReport>,
    params: Vec<ParamReport>,
    presets: Vec<String>,
    /// The worst of its loops and filters, and with `--ranges` of all trials.
    stability: Option<&'static str>,
    loops: Vec<LoopReport>,
    /// A line for each filter outside the loops whose own poles do not decay.
    #[serde(skip)]
    filters: BTreeSet<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    ranges: Option<RangesReport>,
    facts: Vec<FactsReport>,
    diagnostics: Vec<DiagnosticReport>,
}

#[derive(Serialize)]
struct PortReport {
    name: String,
    channels: usize,
    latency_samples: Number,
}

#[derive(Serialize)]
struct ParamReport {
    name: String,
    value: String,
    range: Option<[String; 2]>,
    choices: Option<Vec<String>>,
    help: Option<String>,
    /// Where its new values are computed.
    moves: &'static str,
}

#[derive(Serialize)]
struct FactsReport {
    node: String,
    /// In seconds and hertz.
    values: BTreeMap<&'static str, f64>,
    #[serde(skip)]
    wording: String,
}

#[derive(Serialize)]
struct LoopReport {
    signals: Vec<String>,
    chunk_samples: usize,
    rate: Number,
    depth: usize,
    stability: &'static str,
    /// If it is unstable.
    frequency_hz: Option<f64>,
    growth_db_per_s: Option<f64>,
    #[serde(skip)]
    wording: String,
}

/// How many trials had each outcome.
#[derive(Serialize)]
struct RangesReport {
    stable: usize,
    lossless: usize,
    unknown: usize,
    unstable: usize,
    failed_to_compile: usize,
}

#[derive(Serialize)]
struct DiagnosticReport {
    severity: &'static str,
    message: String,
    hint: Option<String>,
    file: String,
    line: usize,
    column: usize,
}

impl CheckReport {
    pub fn new(path: &Path, compiled: Result<Checked>) -> Self {
        let file = path.display().to_string();
        let listed = |diagnostics: Vec<Diagnostic>| {
            diagnostics.into_iter().map(DiagnosticReport::from).collect()
        };
        match compiled {
            Ok(checked) => {
                Self { file, diagnostics: listed(checked.warnings.clone()), ..Self::of(&checked) }
            }
            Err(Failure::Patch(diagnostics)) => {
                Self { file, diagnostics: listed(diagnostics), ..Self::default() }
            }
            Err(error) => {
                let (message, hint) = (error.to_string(), error.into_fault().hint);
                let unreadable = DiagnosticReport {
                    severity: "error",
                    message,
                    hint,
                    file: file.clone(),
                    line: 1,
                    column: 1,
                };
                Self { file, diagnostics: vec![unreadable], ..Self::default() }
            }
        }
    }

    fn of(Checked { patch, handlings, loops: verdicts, ranges, .. }: &Checked) -> Self {
        let program = &patch.program;
        let port = |port: &Port| PortReport {
            name: port.name.clone(),
            channels: port.width,
            latency_samples: number(program.latency_frames(port.signal)),
        };
        let params = patch.params.iter().zip(handlings).map(|(param, handling)| ParamReport {
            name: param.name.clone(),
            value: param.value.to_string(),
            range: param.range.map(|(low, high)| [low.to_string(), high.to_string()]),
            choices: (!param.choices.is_empty())
                .then(|| param.choices.iter().map(|choice| choice.label.clone()).collect()),
            help: param.help.clone(),
            moves: match handling {
                ParamHandling::AudioThread => "audio thread",
                ParamHandling::Worker => "worker",
                ParamHandling::Crossfade => "crossfade",
            },
        });
        let mut by_node = HashMap::new();
        for LoopStability { nodes, stability, .. } in verdicts {
            for &node in nodes {
                let worst = by_node.entry(node).or_insert(*stability);
                *worst = Stability::worst([*worst, *stability]);
            }
        }
        let loops = Schedule::new(program.circuit()).loops.into_iter().map(|found| {
            let worst =
                Stability::worst(found.nodes.iter().filter_map(|node| by_node.get(node).copied()));
            let growth = if let Stability::Unstable(growth) = worst { Some(growth) } else { None };
            LoopReport {
                signals: loops::signal_names(program, &found),
                chunk_samples: found.chunk_samples,
                rate: number(program.circuit().rate.scaled(found.rate).hertz()),
                depth: found.depth,
                stability: worst.name(),
                frequency_hz: growth.map(|growth| growth.frequency_hz),
                growth_db_per_s: growth.map(|growth| growth.db_per_s),
                wording: stability::describe(&worst, program.graph()),
            }
        });
        let filter = |own: &LoopStability| {
            let (graph, node) = (program.graph(), own.nodes[0]);
            format!(
                "  filter  {}/{}: {}",
                graph.path(node),
                graph.label(node),
                stability::describe(&own.stability, graph)
            )
        };
        let tried = ranges.iter().flat_map(|ranges| ranges.verdicts.iter().copied());
        let worst = Stability::worst(verdicts.iter().map(|own| own.stability).chain(tried));
        let facts = program.facts().iter().map(|(node, facts)| FactsReport {
            node: format!("{}/{}", program.graph().path(*node), program.graph().label(*node)),
            values: facts
                .iter()
                .map(|(name, value)| (*name, value.amount_at(patch.rate_hz.into())))
                .collect(),
            wording: facts
                .iter()
                .map(|(name, value)| format!("{} {value}", name.replace('_', " ")))
                .collect::<Vec<_>>()
                .join(", "),
        });
        Self {
            ok: true,
            facts: facts.collect(),
            rate: Some(patch.rate_hz),
            latency_samples: Some(number(patch.latency_frames())),
            inputs: program.graph().inputs().iter().map(port).collect(),
            outputs: program.graph().outputs().iter().map(port).collect(),
            params: params.collect(),
            presets: patch.presets.clone(),
            stability: Some(worst.name()),
            loops: loops.collect(),
            filters: verdicts.iter().filter(|own| own.is_filter).map(filter).collect(),
            ranges: ranges.as_ref().map(RangesReport::of),
            ..Self::default()
        }
    }

    pub fn text(&self) -> String {
        let rate = self.rate.unwrap_or_default();
        let mut lines = vec![format!("{}: ok at {rate} Hz", self.file)];
        lines.extend(
            self.inputs.iter().map(|port| {
                format!("  input   {}: {}", port.name, counted(port.channels, "channel"))
            }),
        );
        for PortReport { name, channels, latency_samples } in &self.outputs {
            let milliseconds = latency_samples.as_f64().unwrap_or(0.0) * 1e3 / f64::from(rate);
            let channels = counted(*channels, "channel");
            lines.push(format!("  output  {name}: {channels}, latency {latency_samples} samples ({milliseconds:.2} ms)"));
        }
        for ParamReport { name, value, range, choices, help, moves } in &self.params {
            let allowed = match (range, choices) {
                (Some([low, high]), _) => format!(" in {low}..{high}"),
                (_, Some(choices)) if *choices != ["false", "true"] => {
                    format!(" in [{}]", choices.join(", "))
                }
                _ => String::new(),
            };
            let help = help.as_ref().map_or(String::new(), |help| format!("  # {help}"));
            lines.push(printable(&format!("  param   {name} = {value}{allowed}{help}  ({moves})")));
        }
        lines.extend(self.presets.iter().map(|name| printable(&format!("  preset  {name}"))));
        for LoopReport { signals, chunk_samples, rate: own_rate, depth, wording, .. } in &self.loops
        {
            let at_rate = if own_rate.as_u64() == Some(rate.into()) {
                String::new()
            } else {
                format!(" at {own_rate} Hz")
            };
            let (indent, chunk) = ("  ".repeat(*depth), counted(*chunk_samples, "sample"));
            // An inner loop's poles are those of the loop around it.
            let verdict = if *depth == 0 { format!("; {wording}") } else { String::new() };
            lines.push(format!(
                "  loop    {indent}{}: chunks of {chunk}{at_rate}{verdict}",
                signals.join(", ")
            ));
        }
        lines.extend(
            self.facts.iter().map(|facts| format!("  node    {}: {}", facts.node, facts.wording)),
        );
        lines.extend(self.filters.iter().cloned());
        lines.extend(self.ranges.as_ref().map(RangesReport::text));
        lines.join("\n")
    }
}

impl RangesReport {
    fn of(RangeCheck { verdicts, failed_to_compile, .. }: &RangeCheck) -> Self {
        let [stable, lossless, unknown, unstable] = ["stable", "lossless", "unknown", "unstable"]
            .map(|name| verdicts.iter().filter(|verdict| verdict.name() == name).count());
        Self { stable, lossless, unknown, unstable, failed_to_compile: *failed_to_compile }
    }

    fn text(&self) -> String {
        let counts = [
            (self.stable, "stable"),
            (self.lossless, "lossless"),
            (self.unknown, "unknown"),
            (self.unstable, "unstable"),
            (self.failed_to_compile, "that did not compile"),
        ];
        let found = counts.iter().filter(|count| count.0 > 0);
        match found.map(|(count, name)| format!("{count} {name}")).collect::<Vec<_>>().join(", ") {
            none if none.is_empty() => "  ranges  no param has a range or choices".into(),
            found => {
                let trials = counts.iter().map(|count| count.0).sum();
                format!("  ranges  {}: {found}", counted(trials, "trial"))
            }
        }
    }
}

impl From<Diagnostic> for DiagnosticReport {
    fn from(Diagnostic { severity, message, hint, location, .. }: Diagnostic) -> Self {
        let severity = if severity == Severity::Error { "error" } else { "warning" };
        Self {
            severity,
            message,
            hint,
            file: location.file().into(),
            line: location.line(),
            column: location.column(),
        }
    }
}

/// A whole number is written without a point.
fn number(value: f64) -> Number {
    Number::from_f64(value).filter(|_| value.fract() != 0.0).unwrap_or((value as u64).into())
}
