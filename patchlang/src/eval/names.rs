//! Finds what a name means: the patch's own first, then imported ones, then built-in ones.

use std::f64::consts::PI;

use velour_core::Fault;
use velour_core::call::{Definition, Value};
use velour_core::data::{Dimension, Quantity};

use super::state::{Context, Evaluated, Evaluator, Frame};
use crate::diagnostic::Reported;
use crate::modules::{Import, prelude_blocks, top_level_blocks};
use crate::retired::is_retired;
use crate::suggest::did_you_mean;
use crate::syntax::ast::{Block, Path};
use crate::target::{BEAT, REFERENCE_RATE};

const AUTO: &str = "auto";
const SAMPLE_RATE: &str = "sample_rate";

/// The built-in values: name, help, and the quantity if it is the same in every patch.
pub const CONSTANTS: [(&str, &str, Option<Quantity>); 7] = [
    (
        AUTO,
        "The device's round trip from output to input, which `velour play` measures for a scale bridge. Elsewhere it is 0smp.",
        None,
    ),
    (
        BEAT,
        "The time of one beat: 500 ms, unless `--tempo`, OSC's `/tempo` or a host says otherwise. It moves as a param does.",
        None,
    ),
    (
        "inf",
        "A decay time with no loss, for `absorb` and what is built on it.",
        Some(Quantity::seconds(f64::INFINITY)),
    ),
    ("pi", "The number π.", Some(Quantity::number(PI))),
    (
        REFERENCE_RATE,
        "The sample rate whose level and colour a patch keeps at every other. It is 48 kHz, unless the patch pins its `rate`.",
        None,
    ),
    (SAMPLE_RATE, "The patch's rate, a frequency.", None),
    (
        "speed_of_sound",
        "343 m/s, which turns lengths into times.",
        Some(Quantity::new(343.0, Dimension::SPEED)),
    ),
];

pub(super) enum Callee<'a> {
    /// A block, and the frame in which it is written.
    Block(&'a Block, usize),
    BuiltIn(&'static Definition),
}

impl<'a> Evaluator<'a> {
    pub(super) fn named_value(&mut self, context: Context, path: &'a Path) -> Evaluated {
        let name = path.name.text.as_str();
        if let Some(frame) =
            self.frame_with(context, path, |frame| frame.values.contains_key(name))?
        {
            return self.value_in(frame, name, path.name.span);
        }
        let fault = match (
            CONSTANTS.iter().find(|constant| constant.0 == name && path.alias.is_none()),
            self.rate_hz,
        ) {
            (Some(&(_, _, Some(quantity))), _) => return Ok(Value::Quantity(quantity)),
            (Some(&(BEAT, ..)), _) => return self.traced_beat(path.name.span),
            (Some(&(AUTO, ..)), _) => {
                self.autos.insert(path.name.span, context.call);
                return Ok(Value::Quantity(Quantity::samples(
                    self.target.round_trip_samples as f64,
                )));
            }
            (Some(&(REFERENCE_RATE, ..)), Some(_)) => {
                return Ok(Value::Quantity(Quantity::hertz(
                    self.reference_rate_hz(context).into(),
                )));
            }
            (Some(_), Some(rate_hz)) => {
                return Ok(Value::Quantity(Quantity::hertz(rate_hz.into())));
            }
            (Some(_), None) => Fault::new(format!("`rate` cannot depend on `{name}`")),
            (None, _) => {
                let frames = self.visible_frames(context, path);
                let is_callable = self.target.registry.get(name).is_some()
                    || frames.iter().any(|frame| frame.blocks.contains_key(name));
                let known = frames
                    .iter()
                    .flat_map(|frame| frame.values.keys().copied())
                    .chain(CONSTANTS.map(|constant| constant.0));
                let hint = if is_callable {
                    Some(format!("to call it, write `{name}(…)`"))
                } else if self.reporter.source(path.name.span.source).text()[..path.name.span.start]
                    .trim_end()
                    .ends_with("//")
                {
                    Some("`//` divides; comments start with `#`".into())
                } else {
                    did_you_mean(name, known)
                };
                hint.into_iter()
                    .fold(Fault::new(format!("nothing is called `{name}`")), Fault::hint)
            }
        };
        Err(self.error(context, path.name.span, fault))
    }

    pub(super) fn callee(&mut self, context: Context, path: &Path) -> Result<Callee<'a>, Reported> {
        let name = path.name.text.as_str();
        if let Some(frame) =
            self.frame_with(context, path, |frame| frame.blocks.contains_key(name))?
        {
            return Ok(Callee::Block(self.frames[frame].blocks[name], frame));
        }
        let built_in = self.target.registry.iter().filter(|_| path.alias.is_none());
        if let Some(definition) = self.target.registry.get(name).filter(|_| path.alias.is_none()) {
            return Ok(Callee::BuiltIn(definition));
        }
        let prelude =
            self.modules.iter().position(|module| module.is_prelude && path.alias.is_none());
        if let Some((block, frame)) =
            prelude.and_then(|frame| Some((*self.frames[frame].blocks.get(name)?, frame)))
        {
            return Ok(Callee::Block(block, frame));
        }
        let frames = self.visible_frames(context, path);
        let known = frames
            .iter()
            .flat_map(|frame| frame.blocks.keys().copied())
            .filter(|name| !is_retired(name))
            .chain(prelude_blocks(self.loader).map(|name| -> &str { name }))
            .chain(built_in.map(|definition| definition.name));
        let hint = self.standard_module_with(name).or_else(|| did_you_mean(name, known));
        let fault = Fault::new(format!("there is no node, function or block called `{name}`"));
        Err(self.error(
            context,
            path.name.span,
            fault.hint(hint.unwrap_or_else(|| "`velour doc` lists them".into())),
        ))
    }

    fn standard_module_with(&self, block: &str) -> Option<String> {
        let defines = |(_, text): &&(&str, &str)| top_level_blocks(text).any(|name| name == block);
        let (module, _) = self.loader.standard_library().iter().find(defines)?;
        Some(format!("it is in the standard library: add `use {module}`"))
    }

    /// The frame that `path` refers to, among those for which `has_name` holds.
    fn frame_with(
        &mut self,
        context: Context,
        path: &Path,
        has_name: impl Fn(&Frame<'a>) -> bool,
    ) -> Result<Option<usize>, Reported> {
        if path.alias.is_none()
            && let Some(frame) =
                self.enclosing(context).find(|&frame| has_name(&self.frames[frame]))
        {
            return Ok(Some(frame));
        }
        let mut imports: Vec<&Import> = self.imports(context, path).collect();
        if let Some(alias) = path.alias.as_ref().filter(|_| imports.is_empty()) {
            let fault = Fault::new(format!("nothing is imported as `{}`", alias.text));
            return Err(self.error(
                context,
                alias.span,
                fault.hint(format!("write `use … as {}`", alias.text)),
            ));
        }
        imports.retain(|import| has_name(&self.frames[import.module]));
        // The user's files come before the standard library, so that its growth breaks no patch.
        imports.sort_by_key(|import| (import.is_standard, import.module));
        imports.dedup_by_key(|import| import.module);
        if let [first, second, ..] = imports[..]
            && first.is_standard == second.is_standard
        {
            let file = |import: &Import| {
                self.reporter.source(self.modules[import.module].source).name().to_owned()
            };
            let fault = Fault::new(format!(
                "`{}` is in both {} and {}",
                path.name.text,
                file(first),
                file(second)
            ));
            return Err(self.error(
                context,
                path.name.span,
                fault.hint("import one of them with `as name`"),
            ));
        }
        Ok(imports.first().map(|import| import.module))
    }

    fn enclosing(&self, context: Context) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(context.frame), |&frame| self.frames[frame].parent)
    }

    /// The imports of the context's file that have the alias of `path`, or like it have none.
    fn imports<'p>(
        &self,
        context: Context,
        path: &'p Path,
    ) -> impl Iterator<Item = &'a Import> + use<'a, 'p> {
        let module = &self.modules[self.enclosing(context).last().unwrap_or(context.frame)];
        let alias = path.alias.as_ref().map(|alias| &alias.text);
        module
            .imports
            .iter()
            .filter(move |import| import.alias.as_ref().map(|alias| &alias.text) == alias)
    }

    fn visible_frames(&self, context: Context, path: &Path) -> Vec<&Frame<'a>> {
        let own = self.enclosing(context).filter(|_| path.alias.is_none());
        own.chain(self.imports(context, path).map(|import| import.module))
            .map(|frame| &self.frames[frame])
            .collect()
    }
}
