//! Which MIDI control change moves which param.

use velour_files::Notices;
use velour_patchlang::CompiledParam;
use velour_runtime::instance::ParamInput;

/// Controllers from this number on are channel messages, such as "all notes off".
const FIRST_MODE_CONTROLLER: u8 = 120;

/// Which MIDI controller moves which param.
#[derive(Clone, Debug, Default)]
pub struct CcMap(pub Vec<(u8, String)>);

impl CcMap {
    /// The param and its change. A controller that is new takes the first free param with a range
    /// or choices.
    pub fn param_input(
        &mut self,
        number: u8,
        value: u8,
        params: &[CompiledParam],
        notices: &Notices,
    ) -> Option<(String, ParamInput)> {
        let is_declared = |name: &str| params.iter().any(|param| param.name == name);
        if self.0.iter().all(|(known, name)| *known != number || !is_declared(name)) {
            let is_free = |param: &&CompiledParam| {
                (param.range.is_some() || !param.choices.is_empty())
                    && self.0.iter().all(|(_, name)| *name != param.name)
            };
            let param = params.iter().find(is_free).filter(|_| number < FIRST_MODE_CONTROLLER)?;
            notices.note(format!("controller {number} now moves `{}`", param.name));
            self.0.insert(0, (number, param.name.clone()));
        }
        let (_, name) =
            self.0.iter().find(|(known, name)| *known == number && is_declared(name))?;
        Some((name.clone(), ParamInput::Position(f64::from(value) / 127.0)))
    }
}
