//! Evaluates a patch's rate, ports and params, and nothing that they do not need.

use super::state::Evaluator;
use crate::compiled::CompiledParam;
use crate::syntax::ast::{PortSide, Statement};

/// What a patch declares, as a compilation would find it.
#[derive(Clone, Debug)]
pub struct Declarations {
    pub params: Vec<CompiledParam>,
    pub presets: Vec<String>,
    pub rate_hz: u32,
    pub is_rate_pinned: bool,
    /// Each port's name and channels.
    pub inputs: Vec<(String, usize)>,
    pub outputs: Vec<(String, usize)>,
    /// Whether a param may change the rate or the channels of a port.
    pub format_depends_on_params: bool,
}

pub(crate) fn declarations(mut evaluator: Evaluator<'_>) -> Option<Declarations> {
    let context = evaluator.open_modules();
    let statements = &evaluator.modules[context.frame].statements;
    let pinned = evaluator.pinned_rate(context, statements).ok()?;
    let rate_hz = pinned.unwrap_or(evaluator.target.rate_hz);
    (evaluator.rate_hz, evaluator.pinned_rate_hz) = (Some(rate_hz), pinned);
    let mut ports = |side| {
        let ports = evaluator.ports(context, statements, side).ok()?;
        Some(ports.into_iter().map(|(name, width)| (name.text.clone(), width)).collect())
    };
    let (inputs, outputs) = (ports(PortSide::Input)?, ports(PortSide::Output)?);
    let format_depends_on_params = statements.iter().any(|statement| match statement {
        Statement::Rate(size) | Statement::Port { width: Some(size), .. } => {
            evaluator.may_depend_on_params(context.frame, size)
        }
        _ => false,
    });
    evaluator.check_settings();
    let presets = evaluator.presets();
    evaluator.params.sort_by_key(|(span, _)| *span);
    let params = evaluator.params.into_iter().map(|(_, param)| param).collect();
    Some(Declarations {
        params,
        presets,
        rate_hz,
        is_rate_pinned: pinned.is_some(),
        inputs,
        outputs,
        format_depends_on_params,
    })
}
