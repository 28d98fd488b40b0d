//! Evaluates the syntax tree: values are worked out, and signals become nodes of a graph.
//!
//! A named signal gets its node before any definition is evaluated, which is how it can refer to
//! itself and to later names. A value is worked out when it is first needed.

mod arguments;
mod calls;
mod expressions;
mod frames;
mod functions;
mod names;
mod operators;
mod params;
mod patch;
mod signals;
mod test_blocks;

use velour_core::compile::Severity;
use velour_core::graph::{Operation, ScopeId, Signal};
use velour_core::value::Value;
use velour_core::{Fault, Graph, limits};

use self::frames::Frame;
pub use self::names::CONSTANTS;
use self::params::ParsedSetting;
pub(crate) use self::patch::evaluate;
use crate::diagnostic::{Draft, Reported, Reporter, Span};
use crate::modules::Module;
use crate::{Loader, Memo, Param, Target};

/// Steps of evaluation, where a step is one expression or one element of a list.
const MOST_WORK: usize = 8_000_000;

type Evaluated = Result<Value, Reported>;

/// Where evaluation stands: which names are visible, whose nodes are being made, and through which
/// block calls it came.
#[derive(Clone, Copy, Debug)]
struct Context {
    frame: usize,
    scope: ScopeId,
    call: Option<usize>,
}

struct BlockCall<'a> {
    name: &'a str,
    span: Span,
    caller: Option<usize>,
    depth: usize,
}

/// Where in the text a node comes from.
struct Origin {
    span: Span,
    arguments: Vec<(&'static str, Span)>,
    call: Option<usize>,
}

struct Evaluator<'a> {
    modules: &'a [Module],
    target: Target<'a>,
    settings: &'a [ParsedSetting<'a>],
    loader: &'a mut dyn Loader,
    memo: &'a mut Memo,
    reporter: &'a mut Reporter,
    /// `None` while the `rate` statement is being evaluated.
    rate_hz: Option<u32>,
    test: Option<&'a crate::syntax::ast::TestBlock>,
    /// The modules' frames, in their order, and then a stack of open blocks and loops.
    frames: Vec<Frame<'a>>,
    calls: Vec<BlockCall<'a>>,
    graph: Graph,
    origins: Vec<Origin>,
    params: Vec<(Span, Param)>,
    /// The values that are being worked out, outermost first.
    pending: Vec<&'a str>,
    work: usize,
    effort: limits::Effort,
    depth: usize,
    /// Set once a limit is passed, after which everything fails in silence.
    is_abandoned: bool,
    needs_round_trip: bool,
}

impl Evaluator<'_> {
    fn error(&mut self, context: Context, span: Span, fault: Fault) -> Reported {
        self.report(Severity::Error, context.call, Draft::error(span, fault))
    }

    fn report(&mut self, severity: Severity, call: Option<usize>, draft: Draft) -> Reported {
        let chain = std::iter::successors(call, |&call| self.calls[call].caller);
        let calls =
            chain.map(|call| (self.calls[call].span, self.calls[call].name.to_owned())).collect();
        self.reporter.report(Draft { severity, calls, ..draft });
        self.is_abandoned |= self.reporter.is_full();
        Reported
    }

    /// Reports a limit, and stops evaluation.
    fn abandon(&mut self, context: Context, span: Span, fault: Fault) -> Reported {
        if !self.is_abandoned {
            self.error(context, span, fault);
        }
        self.is_abandoned = true;
        Reported
    }

    fn spend(&mut self, context: Context, span: Span, work: usize) -> Result<(), Reported> {
        self.work += work;
        if self.work > MOST_WORK || self.is_abandoned {
            let fault = Fault::new(format!(
                "the patch takes over {MOST_WORK} steps to evaluate, the limit"
            ));
            return Err(self.abandon(context, span, fault));
        }
        Ok(())
    }

    fn add_node(
        &mut self,
        context: Context,
        span: Span,
        operation: Operation,
        inputs: &[Signal],
    ) -> Result<Signal, Reported> {
        if self.graph.node_count() >= limits::NODES {
            return Err(self.abandon(
                context,
                span,
                Fault::new(format!("the patch has over {} nodes, the limit", limits::NODES)),
            ));
        }
        self.origins.push(Origin { span, arguments: Vec::new(), call: context.call });
        Ok(self.graph.add(context.scope, operation, inputs))
    }

    fn rate_or_default(&self) -> u32 {
        self.rate_hz.unwrap_or(self.target.rate_hz)
    }
}
