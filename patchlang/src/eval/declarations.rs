//! Evaluates a patch's rate, ports and params, and nothing that they do not need.

use super::setting::ParsedSetting;
use super::state::Evaluator;
use crate::compiled::CompiledParam;
use crate::diagnostic::Reporter;
use crate::loader::Loader;
use crate::memo::Memo;
use crate::modules::Module;
use crate::syntax::ast::{PortSide, Statement};
use crate::target::Target;

/// What a patch declares, as a compilation would find it.
#[derive(Clone, Debug)]
pub struct Declarations {
    pub params: Vec<CompiledParam>,
    pub rate_hz: u32,
    pub is_rate_pinned: bool,
    /// Each port's name and channels.
    pub inputs: Vec<(String, usize)>,
    pub outputs: Vec<(String, usize)>,
    /// Whether a param may change the rate or the channels of a port.
    pub format_depends_on_params: bool,
}

/// The patch is the last of `modules`.
pub(crate) fn declarations(
    modules: &[Module],
    target: Target<'_>,
    loader: &mut dyn Loader,
    memo: &mut Memo,
    reporter: &mut Reporter,
) -> Option<Declarations> {
    let parse = |setting| ParsedSetting::new(setting, String::new(), reporter);
    let settings: Vec<_> = target.settings.iter().map(parse).collect();
    let mut evaluator = Evaluator::new(modules, target, loader, memo, reporter);
    evaluator.settings = &settings;
    let context = evaluator.open_modules();
    let statements = &modules[context.frame].statements;
    let pinned = evaluator.pinned_rate(context, statements).ok()?;
    let rate_hz = pinned.unwrap_or(target.rate_hz);
    (evaluator.rate_hz, evaluator.pinned_rate_hz) = (Some(rate_hz), pinned);
    let mut ports = |side| {
        let ports = evaluator.ports(context, statements, side).ok()?;
        Some(ports.into_iter().map(|(name, width)| (name.text.clone(), width)).collect())
    };
    let (inputs, outputs) = (ports(PortSide::Input)?, ports(PortSide::Output)?);
    let format_depends_on_params = statements.iter().any(|statement| match statement {
        Statement::Rate(size) | Statement::Port { width: Some(size), .. } => {
            evaluator.may_depend_on_params(size)
        }
        _ => false,
    });
    evaluator.check_settings();
    evaluator.params.sort_by_key(|(span, _)| *span);
    let params = evaluator.params.into_iter().map(|(_, param)| param).collect();
    (!reporter.has_errors()).then_some(Declarations {
        params,
        rate_hz,
        is_rate_pinned: pinned.is_some(),
        inputs,
        outputs,
        format_depends_on_params,
    })
}
