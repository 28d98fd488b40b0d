//! The state of an evaluation, and how it reports errors and counts its work.

use std::collections::BTreeMap;

use velour_core::call::{Definition, TapeInput, Value};
use velour_core::graph::{Operation, ScopeId};
use velour_core::signal::Signal;
use velour_core::{Fault, Graph, limits};

use super::setting::ParsedSetting;
use crate::compiled::CompiledParam;
use crate::diagnostic::{RawDiagnostic, Reported, Reporter, Span};
use crate::loader::Loader;
use crate::memo::Memo;
use crate::modules::Module;
use crate::resolve::Names;
use crate::syntax::ast::{self, Block, Expression, Statement, TestBlock};
use crate::target::{CompileTarget, ParamId};

pub(super) enum Binding<'a> {
    Known(Value),
    /// A `let` or `param` that nothing has needed yet.
    Waiting(&'a Statement),
    BeingEvaluated,
    Failed,
}

/// Names are kept sorted, and evaluated in that order, so the order of statements cannot matter.
pub(super) struct Frame<'a> {
    pub parent: Option<usize>,
    pub module: usize,
    /// As that of its lexical scope.
    pub depth: usize,
    /// The context of the frame's own statements.
    pub context: Context,
    pub values: BTreeMap<&'a str, (Binding<'a>, Span)>,
}

#[derive(Clone, Copy)]
pub(super) enum Callee<'a> {
    /// A block, and the frame in which it is written.
    Block(&'a Block, usize),
    BuiltIn(&'static Definition),
}

/// What comes before `->`, and where it is written.
pub(super) type Piped = Result<(Value, Span), Reported>;

/// Steps of evaluation, where a step is one expression or one element of a list.
const MAX_WORK: usize = 8_000_000;

pub(super) type Evaluated = Result<Value, Reported>;

/// Where evaluation stands: which names are visible, whose nodes are being made, and through which
/// block calls it came.
#[derive(Clone, Copy, Debug)]
pub(super) struct Context {
    pub(super) frame: usize,
    pub(super) scope: ScopeId,
    pub(super) call: Option<usize>,
    /// What a call on the way here has set `reference_rate` to.
    pub(super) reference_rate_hz: Option<u32>,
}

pub(super) struct BlockCall<'a> {
    pub(super) name: &'a str,
    pub(super) span: Span,
    pub(super) caller: Option<usize>,
    pub(super) depth: usize,
}

/// Where in the text a node comes from.
pub(super) struct NodeSite {
    pub(super) span: Span,
    pub(super) arguments: Vec<(&'static str, Span)>,
    pub(super) call: Option<usize>,
}

impl NodeSite {
    pub fn new(span: Span, call: Option<usize>) -> Self {
        Self { span, arguments: Vec::new(), call }
    }
}

pub(crate) struct Evaluator<'a> {
    pub(super) modules: &'a [Module],
    pub(super) names: Names<'a>,
    pub(super) target: CompileTarget<'a>,
    pub(super) settings: &'a [ParsedSetting<'a>],
    pub(super) envelopes: &'a [ParsedSetting<'a>],
    /// An expression from outside the patch, whose value is wanted.
    pub(super) query: Option<&'a Expression>,
    pub(super) loader: &'a mut dyn Loader,
    pub(super) memo: &'a mut Memo,
    pub(super) reporter: &'a mut Reporter,
    /// `None` while the `rate` statement is being evaluated.
    pub(super) rate_hz: Option<u32>,
    pub(super) pinned_rate_hz: Option<u32>,
    pub(super) test: Option<&'a TestBlock>,
    pub(super) preset: Option<&'a ast::PresetBlock>,
    /// The modules' frames, in their order, and then a stack of open blocks and loops.
    pub(super) frames: Vec<Frame<'a>>,
    /// So many of them outlive their calls, since a block that has become a value needs them.
    pub(super) kept_frames: usize,
    /// What each [`Value::Callable`] stands for.
    pub(super) callables: Vec<Callee<'a>>,
    pub(super) calls: Vec<BlockCall<'a>>,
    pub(super) graph: Graph,
    pub(super) origins: Vec<NodeSite>,
    pub(super) params: Vec<(Span, CompiledParam)>,
    pub(super) inputs: Vec<(ParamId, TapeInput)>,
    /// Once it has been needed.
    pub(super) beat: Option<Value>,
    /// The values that are being evaluated, outermost first.
    pub(super) pending: Vec<&'a str>,
    pub(super) work: usize,
    pub(super) effort: limits::Effort,
    pub(super) depth: usize,
    /// Set once a limit is passed, after which everything fails in silence.
    pub(super) is_aborted: bool,
    /// Where `auto` is written, with the block call that led there.
    pub(super) autos: BTreeMap<Span, Option<usize>>,
    /// Whether any call is given a round trip, which is what `auto` is for.
    pub(super) takes_round_trip: bool,
    pub(super) uses_beat: bool,
    pub(super) observer: Observer,
}

/// Records the values at some spans, for a hover.
#[derive(Default)]
pub(crate) struct Observer {
    /// Expressions, callees and declared names, each with the values that it has had.
    pub seen: Vec<(Span, Vec<Value>)>,
    /// What is left of the budget for slow functions. One that needs more is skipped, with no error.
    pub step_budget: Option<f64>,
    pub skipped_designs: usize,
}

impl<'a> Evaluator<'a> {
    pub(super) fn new(
        names: Names<'a>,
        target: CompileTarget<'a>,
        loader: &'a mut dyn Loader,
        memo: &'a mut Memo,
        reporter: &'a mut Reporter,
    ) -> Self {
        let modules = names.modules;
        Self {
            modules,
            names,
            target,
            settings: &[],
            envelopes: &[],
            query: None,
            loader,
            memo,
            reporter,
            rate_hz: None,
            pinned_rate_hz: None,
            test: (target.test.zip(modules.last()))
                .and_then(|(index, main)| ast::tests(&main.statements).nth(index)),
            preset: (target.preset.zip(modules.last())).and_then(|(name, main)| {
                ast::presets(&main.statements).find(|preset| preset.name == name)
            }),
            frames: Vec::new(),
            kept_frames: 0,
            callables: Vec::new(),
            calls: Vec::new(),
            graph: Graph::default(),
            origins: Vec::new(),
            params: Vec::new(),
            inputs: Vec::new(),
            beat: None,
            pending: Vec::new(),
            work: 0,
            effort: Default::default(),
            depth: 0,
            is_aborted: false,
            autos: Default::default(),
            takes_round_trip: false,
            uses_beat: false,
            observer: Observer::default(),
        }
    }

    /// Shows `value` to an editor that watches `span`.
    pub(super) fn observe(&mut self, span: Span, value: &Value) {
        if let Some((_, values)) = self.observer.seen.iter_mut().find(|watched| watched.0 == span) {
            values.push(value.clone());
        }
    }

    pub(super) fn error(&mut self, context: Context, span: Span, fault: Fault) -> Reported {
        self.report(context.call, RawDiagnostic::error(span, fault))
    }

    /// `call` is the block call that led to it.
    pub(super) fn report(&mut self, call: Option<usize>, draft: RawDiagnostic) -> Reported {
        let chain = std::iter::successors(call, |&call| self.calls[call].caller);
        let calls =
            chain.map(|call| (self.calls[call].span, self.calls[call].name.to_owned())).collect();
        self.reporter.report(RawDiagnostic { calls, ..draft });
        self.is_aborted |= self.reporter.is_full();
        Reported
    }

    /// Reports a limit, and stops evaluation.
    pub(super) fn abort(&mut self, context: Context, span: Span, fault: Fault) -> Reported {
        if !self.is_aborted {
            self.error(context, span, fault);
        }
        self.is_aborted = true;
        Reported
    }

    pub(super) fn spend(
        &mut self,
        context: Context,
        span: Span,
        work: usize,
    ) -> Result<(), Reported> {
        self.work += work;
        if self.work > MAX_WORK || self.is_aborted {
            let fault =
                Fault::new(format!("the patch takes over {MAX_WORK} steps to evaluate, the limit"));
            return Err(self.abort(context, span, fault));
        }
        Ok(())
    }

    pub(super) fn add_node(
        &mut self,
        context: Context,
        span: Span,
        operation: Operation,
        inputs: &[Signal],
    ) -> Result<Signal, Reported> {
        if self.graph.node_count() >= limits::NODES {
            let fault =
                Fault::new(format!("the patch has over {} nodes, the limit", limits::NODES));
            return Err(self.abort(context, span, fault));
        }
        self.origins.push(NodeSite::new(span, context.call));
        Ok(self.graph.add(context.scope, operation, inputs))
    }

    pub(super) fn rate_or_default(&self) -> u32 {
        self.rate_hz.unwrap_or(self.target.rate_hz)
    }
}
