//! `velour check`: compiles patches, and reports their ports, params and loops.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use clap::Args;
use serde::Serialize;
use serde_json::Number;
use velour_core::fault::counted;
use velour_core::graph::Port;
use velour_core::schedule::Schedule;
use velour_files::{Failure, Result};
use velour_patchlang::{CompiledPatch, Diagnostic, Severity, printable};
use velour_runtime::compiler::DEFAULT_RATE_HZ;
use velour_runtime::handling::ParamHandling;
use velour_runtime::{choices, loops, presets};

use super::Outcome;
use crate::flags::PatchFlags;
use crate::terminal;

#[derive(Args)]
pub struct Check {
    /// The .vel files, or bundles
    #[arg(required = true, value_name = "PATCH")]
    patches: Vec<PathBuf>,

    /// Print one line of JSON for each patch
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    flags: PatchFlags,
}

struct Checked {
    patch: CompiledPatch,
    handlings: Vec<ParamHandling>,
    warnings: Vec<Diagnostic>,
}

#[derive(Default, Serialize)]
struct CheckReport {
    file: String,
    ok: bool,
    rate: Option<u32>,
    latency_samples: Option<Number>,
    inputs: Vec<PortReport>,
    outputs: Vec<PortReport>,
    params: Vec<ParamReport>,
    presets: Vec<String>,
    loops: Vec<LoopReport>,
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

impl Check {
    pub fn run(self) -> Result<Outcome> {
        let mut outcome = Outcome::Success;
        for path in &self.patches {
            let compiled = self.compile_with_tests(path);
            match &compiled {
                Ok(Checked { warnings, .. }) => terminal::show_diagnostics(warnings),
                Err(error) => {
                    terminal::show_error(error);
                    outcome = Outcome::Failure;
                }
            }
            let report = CheckReport::new(path, compiled);
            if self.json {
                terminal::print_json(&report)?;
            } else if report.ok {
                terminal::print(&report.text())?;
            }
        }
        Ok(outcome)
    }

    /// The patch as it runs, once each of its choices, presets and tests compiles too.
    fn compile_with_tests(&self, path: &Path) -> Result<Checked> {
        let (mut compiler, rate_hz) = (self.flags.compiler(), self.flags.rate_or(None));
        let (patch, mut warnings) = compiler.compile_file(path, rate_hz)?;
        let handlings = ParamHandling::of_all(&compiler, &patch);
        warnings.extend(choices::try_all(&mut compiler, &patch, rate_hz)?);
        presets::try_all(&mut compiler, &patch, rate_hz)?;
        compiler.settings.clear();
        compiler.moved.clear();
        for test in 0..patch.test_count {
            compiler.test = Some(test);
            compiler.recompile(DEFAULT_RATE_HZ)?;
        }
        Ok(Checked { patch, handlings, warnings })
    }
}

impl CheckReport {
    fn new(path: &Path, compiled: Result<Checked>) -> Self {
        let file = path.display().to_string();
        let listed = |diagnostics: Vec<Diagnostic>| {
            diagnostics.into_iter().map(DiagnosticReport::from).collect()
        };
        match compiled {
            Ok(Checked { patch, handlings, warnings }) => {
                Self { file, diagnostics: listed(warnings), ..Self::of(&patch, &handlings) }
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

    fn of(patch: &CompiledPatch, handlings: &[ParamHandling]) -> Self {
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
        let loops = Schedule::new(program.circuit()).loops.into_iter().map(|found| LoopReport {
            signals: loops::signal_names(program, &found),
            chunk_samples: found.chunk_samples,
            rate: number(program.circuit().rate.scaled(found.rate).hertz()),
            depth: found.depth,
        });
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
            loops: loops.collect(),
            ..Self::default()
        }
    }

    fn text(&self) -> String {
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
        for LoopReport { signals, chunk_samples, rate: own_rate, depth } in &self.loops {
            let at_rate = if own_rate.as_u64() == Some(rate.into()) {
                String::new()
            } else {
                format!(" at {own_rate} Hz")
            };
            let (indent, chunk) = ("  ".repeat(*depth), counted(*chunk_samples, "sample"));
            lines.push(format!(
                "  loop    {indent}{}: chunks of {chunk}{at_rate}",
                signals.join(", ")
            ));
        }
        lines.extend(
            self.facts.iter().map(|facts| format!("  node    {}: {}", facts.node, facts.wording)),
        );
        lines.join("\n")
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
