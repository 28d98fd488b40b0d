//! Evaluates the top level of a patch, compiles its graph, and maps the compiler's errors to spans.

use std::collections::HashMap;

use velour_core::call::Value;
use velour_core::compile::Problem;
use velour_core::data::{Hertz, snap};
use velour_core::graph::Operation;
use velour_core::rate::SampleRate;
use velour_core::{Fault, Graph, limits, tape};

use super::calls::span_of;
use super::frames::PendingSignal;
use super::state::{Binding, Context, Evaluator, NodeSite};
use crate::compiled::CompiledPatch;
use crate::diagnostic::{RawDiagnostic, Reported, Span};
use crate::sites::NodeSites;
use crate::suggest::suggesting;
use crate::syntax::ast::{self, Clause, Expression, Name, PortSide, Statement};

pub(super) struct TopLevel {
    is_rate_pinned: bool,
    has_output: bool,
    last_signal: Option<Span>,
}

pub(crate) fn evaluate(evaluator: Evaluator<'_>) -> Option<CompiledPatch> {
    let (patch, tape) = tape::record(|| evaluator.patch());
    patch.ok().map(|patch| CompiledPatch { program: patch.program.with_tape(tape), ..patch })
}

impl<'a> Evaluator<'a> {
    /// Gives each module its frame, and returns the context of the patch's own statements.
    pub(super) fn open_modules(&mut self) -> Context {
        let mut context =
            Context { frame: 0, scope: Graph::ROOT, call: None, reference_rate_hz: None };
        for module in self.modules {
            context = self.push_frame(None, context);
            self.declare_values(context, &module.statements);
        }
        context
    }

    /// Evaluates the patch's own statements into the graph.
    pub(super) fn top_level(&mut self, context: Context) -> Result<TopLevel, Reported> {
        let (top_level, signals) = self.declare_top_level(context)?;
        self.evaluate_all_statements(context, &signals);
        Ok(top_level)
    }

    /// Fixes the sample rate, gives the ports and signals their nodes, and checks the requirements.
    pub(super) fn declare_top_level(
        &mut self,
        context: Context,
    ) -> Result<(TopLevel, Vec<PendingSignal<'a>>), Reported> {
        let main = &self.modules[context.frame];
        let pinned = self.pinned_rate(context, &main.statements)?;
        let rate_hz = self.test_rate(context, pinned)?.or(pinned).unwrap_or(self.target.rate_hz);
        (self.rate_hz, self.pinned_rate_hz) = (Some(rate_hz), pinned);

        for (name, width) in self.ports(context, &main.statements, PortSide::Input)? {
            let scope = self.statement_context(context, &name.text).scope;
            self.origins.push(NodeSite::new(name.span, None));
            let signal = self.graph.add_input(scope, &name.text, width);
            _ = self.bind(context, name, Binding::Known(Value::Signal(signal)));
        }
        self.connect_fallbacks(context, &main.statements);
        let outputs = self.ports(context, &main.statements, PortSide::Output)?;
        let widths: HashMap<&str, usize> =
            outputs.iter().map(|(name, width)| (name.text.as_str(), *width)).collect();
        let signals =
            self.declare_signals(context, &main.statements, |name| widths.get(name).copied());
        self.connect_outputs(context, &outputs, &signals);
        for (frame, module) in self.modules.iter().enumerate() {
            self.check_requirements(self.frames[frame].context, &module.statements)?;
        }
        let top_level = TopLevel {
            is_rate_pinned: pinned.is_some(),
            has_output: !outputs.is_empty(),
            last_signal: signals.last().map(|last| last.name.span),
        };
        Ok((top_level, signals))
    }

    fn patch(mut self) -> Result<CompiledPatch, Reported> {
        let context = self.open_modules();
        let TopLevel { is_rate_pinned, has_output, last_signal } = self.top_level(context)?;
        let (main, rate_hz) = (&self.modules[context.frame], self.rate_or_default());
        self.check_settings();
        self.check_autos();
        let presets = self.presets();
        let uses_beat = self.uses_beat;
        let automation = self.automation(context);
        let test = self.test.and_then(|block| self.test(context, block).ok());
        if self.is_aborted {
            return Err(Reported);
        }
        self.names.warn_of_wrong_names_in_blocks(self.reporter, self.loader);
        // A file of nothing but blocks and values is a library, and is fine without an output.
        if !has_output && (main.statements.is_empty() || self.graph.node_count() > 0) {
            let span = last_signal.unwrap_or(Span { source: main.source, start: 0, end: 0 });
            let fault = Fault::new("the patch has no output")
                .hint("declare one with `output wet`, and define it with `wet = …`");
            self.error(context, span, fault);
        }

        if let Some(Value::Quantity(beat)) = &self.beat {
            beat.parts()[0].mark_as_beat();
        }
        let (program, problems) = velour_core::compile(
            std::mem::take(&mut self.graph),
            SampleRate::new(rate_hz),
            &mut self.memo.designs,
        );
        problems.into_iter().for_each(|problem| self.report_at_source(problem));
        let sites = self.sites().into();
        self.params.sort_by_key(|(span, _)| *span);
        let params = self.params.into_iter().map(|(_, param)| param).collect();
        Ok(CompiledPatch {
            program: program.ok_or(Reported)?,
            sites,
            rate_hz,
            is_rate_pinned,
            needs_round_trip: !self.autos.is_empty(),
            params,
            presets,
            inputs: self.inputs,
            uses_beat,
            automation,
            test_count: ast::tests(&main.statements).count(),
            test,
        })
    }

    fn sites(&self) -> NodeSites {
        NodeSites {
            sources: self.reporter.sources().into(),
            nodes: self.origins.iter().map(|site| (site.span, site.call)).collect(),
            calls: self.calls.iter().map(|own| ((own.span, own.caller), own.name.into())).collect(),
        }
    }

    pub(super) fn pinned_rate(
        &mut self,
        context: Context,
        statements: &'a [Statement],
    ) -> Result<Option<u32>, Reported> {
        let mut rates = statements.iter().filter_map(|statement| match statement {
            Statement::Rate(rate) => Some(rate),
            _ => None,
        });
        let Some(expression) = rates.next() else { return Ok(None) };
        if let Some(second) = rates.next() {
            let fault = Fault::new("the patch already has a `rate`");
            return Err(self.error(context, second.span, fault));
        }
        self.rate(context, expression).map(Some)
    }

    fn test_rate(
        &mut self,
        context: Context,
        pinned: Option<u32>,
    ) -> Result<Option<u32>, Reported> {
        let mut clauses = self.test.into_iter().flat_map(|test| &test.clauses);
        let Some((span, Clause::Rate(expression))) =
            clauses.find(|(_, clause)| matches!(clause, Clause::Rate(_)))
        else {
            return Ok(None);
        };
        match (self.rate(context, expression)?, pinned) {
            (own, Some(pinned)) if own != pinned => Err(self.error(
                context,
                *span,
                Fault::new(format!("the patch pins its rate at {pinned}Hz")),
            )),
            (own, _) => Ok(Some(own)),
        }
    }

    pub(super) fn rate(
        &mut self,
        context: Context,
        expression: &'a Expression,
    ) -> Result<u32, Reported> {
        let Hertz(hertz) =
            self.evaluate_as(context, expression, "a frequency such as `44100Hz`")?;
        let (low, high) = limits::RATE_HZ.into_inner();
        if snap(hertz).fract() != 0.0 || !(f64::from(low)..=f64::from(high)).contains(&snap(hertz))
        {
            let fault = Fault::new(format!(
                "the rate must be a whole number of Hz from {low} to {high}, not {hertz}"
            ));
            return Err(self.error(context, expression.span, fault));
        }
        Ok(snap(hertz) as u32)
    }

    /// The ports of one direction with their widths, in the order declared.
    pub(super) fn ports(
        &mut self,
        context: Context,
        statements: &'a [Statement],
        wanted: PortSide,
    ) -> Result<Vec<(&'a Name, usize)>, Reported> {
        let (mut ports, mut total): (Vec<(&Name, usize)>, usize) = (Vec::new(), 0);
        for statement in statements {
            let Statement::Port { direction, name, width, .. } = statement else { continue };
            if *direction != wanted {
                continue;
            }
            if let Some((other, _)) = ports.iter().find(|(other, _)| other.text == name.text) {
                return Err(self.defined_twice(context, name, other.span));
            }
            let channels = match width {
                Some(width) => self.evaluate_as(context, width, "a number of channels")?,
                None => 1usize,
            };
            total = total.saturating_add(channels);
            if channels == 0 || total > limits::CHANNELS {
                let fault = Fault::new(format!(
                    "a port has at least 1 channel, and all together have at most {}",
                    limits::CHANNELS
                ));
                let span = width.as_ref().map_or(name.span, |width| width.span);
                return Err(self.error(context, span, fault));
            }
            ports.push((name, channels));
        }
        Ok(ports)
    }

    fn connect_fallbacks(&mut self, context: Context, statements: &'a [Statement]) {
        let inputs = statements.iter().filter_map(|statement| match statement {
            Statement::Port { direction: PortSide::Input, fallback, .. } => Some(fallback),
            _ => None,
        });
        for (place, fallback) in inputs.enumerate() {
            let Some(Name { text, span }) = fallback.as_ref().map(|path| &path.name) else {
                continue;
            };
            let (earlier, own) = (&self.graph.inputs()[..place], &self.graph.inputs()[place]);
            let fault = match earlier.iter().enumerate().find(|(_, port)| port.name == *text) {
                None => suggesting(
                    Fault::new(format!(
                        "`{text}` is not an input that is declared before `{}`",
                        own.name
                    ))
                    .hint(
                        "after `=` comes the input that feeds this one while nothing is connected",
                    ),
                    text,
                    earlier.iter().map(|port| port.name.as_str()),
                ),
                Some((_, port)) if port.width != own.width && port.width.min(own.width) > 1 => {
                    Fault::new(format!(
                        "`{text}` has {} channels, but `{}` has {}",
                        port.width, own.name, own.width
                    ))
                    .hint("give both as many channels, or one of them a single channel")
                }
                Some((source, _)) => {
                    self.graph.set_fallback(place, source);
                    continue;
                }
            };
            self.error(context, *span, fault);
        }
    }

    fn connect_outputs(
        &mut self,
        context: Context,
        outputs: &[(&'a Name, usize)],
        signals: &[PendingSignal<'a>],
    ) {
        for &(name, width) in outputs {
            if let Some(defined) = signals.iter().find(|signal| signal.name.text == name.text) {
                self.origins.push(NodeSite::new(defined.name.span, None));
                self.graph.add_output(&name.text, width, defined.signal);
                continue;
            }
            let text = name.text.as_str();
            let fault = Fault::new(format!("the output `{text}` is never defined"));
            let fault = match self.frames[context.frame].values.get(text) {
                Some((Binding::Known(Value::Signal(signal)), _))
                    if matches!(self.graph.operation(*signal), Operation::Input(_)) =>
                {
                    fault.hint("an input has that name: give the output another")
                }
                Some(_) => fault.hint(format!(
                    "an output is a signal: write `{text} = …` without `let` or `param`"
                )),
                None => {
                    let defined = signals.iter().map(|signal| signal.name.text.as_str());
                    suggesting(fault.hint(format!("add `{text} = …`")), text, defined)
                }
            };
            self.error(context, name.span, fault);
            self.frames[context.frame]
                .values
                .entry(&name.text)
                .or_insert((Binding::Failed, name.span));
        }
    }

    pub(super) fn report_at_source(&mut self, problem: Problem) {
        let origin = &self.origins[problem.node.index()];
        let span = span_of(&problem.fault, &origin.arguments, origin.span);
        let related = problem
            .related
            .into_iter()
            .map(|(signal, remark)| (self.origins[signal.index()].span, remark));
        let related = related.filter(|(other, _)| *other != span).collect();
        let draft = RawDiagnostic {
            severity: problem.severity,
            related,
            ..RawDiagnostic::error(span, problem.fault)
        };
        self.report(origin.call, draft);
    }
}
