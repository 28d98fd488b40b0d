//! Makes params and the beat the inputs of the tape that a compilation records.

use velour_core::call::{TapeInput, Value};
use velour_core::data::Quantity;
use velour_core::tape::ParamSet;

use super::state::{Context, Evaluated, Evaluator};
use crate::diagnostic::Span;
use crate::syntax::ast::ParamDeclaration;
use crate::target::ParamId;

impl<'a> Evaluator<'a> {
    pub(super) fn traced_param(
        &mut self,
        context: Context,
        declaration: &'a ParamDeclaration,
    ) -> Evaluated {
        // Hosts show defaults, ranges and choices, so a param that those follow needs a compilation.
        let value = self.param(context, declaration)?.pinned();
        let main = &self.frames[self.modules.len() - 1];
        let is_hidden = main.context.frame != context.frame
            && self.declares_param(main.context.frame, &declaration.name.text);
        let Some((_, param)) = self.params.last_mut() else { return Ok(value) };
        (param.value, param.default) = (value.clone(), param.default.take().map(Value::pinned));
        param.range = param.range.map(|(low, high)| (low.pinned(), high.pinned()));
        param.choices.iter_mut().for_each(|choice| choice.value = choice.value.clone().pinned());
        if is_hidden || !param.choices.is_empty() {
            return Ok(value);
        }
        let has_samples = |end: Quantity| end.amount_in(end.dimension()).is_none();
        let is_in_samples = param.range.is_some_and(|(_, high)| has_samples(high));
        let param_id = ParamId::Param(param.name.clone());
        Ok(self.input(param_id, value, is_in_samples))
    }

    pub(super) fn traced_beat(&mut self, span: Span) -> Evaluated {
        if let Some(beat) = &self.beat {
            return Ok(beat.clone());
        }
        let value = self.beat(span)?.pinned();
        let beat = self.input(ParamId::Beat, value, false);
        Ok(self.beat.insert(beat).clone())
    }

    fn input(&mut self, param_id: ParamId, value: Value, is_in_samples: bool) -> Value {
        let param = ParamSet::of(self.inputs.len());
        let Some((input, traced)) = TapeInput::new(param, &value, is_in_samples) else {
            return value;
        };
        self.inputs.push((param_id, input));
        traced
    }
}
