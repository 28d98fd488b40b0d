//! The params that a host is told of. Their number and their ids never change.

use super::session::LOADER_SLOTS;
use crate::product::stable_hash;
use crate::shared::{ControlKind, ParamSlot, WindowState};

/// VST3 keeps the ids with the top bit for hosts.
const LARGEST_ID: u32 = i32::MAX as u32;
const BYPASS_ID: u32 = 0;

pub struct ParamList(Vec<Listed>);

struct Listed {
    id: u32,
    slot: ParamSlot,
    /// `None` if it follows the patch.
    fixed: Option<ParamInfo>,
}

#[derive(Clone)]
pub struct ParamInfo {
    pub id: u32,
    pub name: String,
    pub default: f64,
    pub role: ParamRole,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ParamRole {
    Continuous,
    /// Among so many.
    Choice(usize),
    Unused,
    Bypass,
}

impl ParamList {
    /// A plug-in of its own takes its ids from the names, so they outlast its being made again.
    pub fn new(first: &WindowState) -> Self {
        let free = |id, slot| Listed { id, slot, fixed: None };
        let mut listed: Vec<Listed> = Vec::new();
        if first.is_loader {
            listed.extend((0..LOADER_SLOTS).map(|index| free(index as u32 + 1, ParamSlot(index))));
        }
        for control in first.controls.iter().filter(|_| !first.is_loader) {
            let ControlKind::Knob { slot, ref fader, position } = control.kind else { continue };
            let mut id = stable_hash(&control.name) as u32 & LARGEST_ID;
            while id == BYPASS_ID || listed.iter().any(|other| other.id == id) {
                id = (id + 1) & LARGEST_ID;
            }
            let choices = fader.param().choices.len();
            let role = if choices > 1 { ParamRole::Choice(choices) } else { ParamRole::Continuous };
            listed.push(Listed {
                id,
                slot,
                fixed: Some(ParamInfo { id, name: control.name.clone(), default: position, role }),
            });
        }
        let bypass = ParamInfo {
            id: BYPASS_ID,
            name: "Bypass".into(),
            default: 0.0,
            role: ParamRole::Bypass,
        };
        listed.push(Listed { fixed: Some(bypass), ..free(BYPASS_ID, ParamSlot::BYPASS) });
        Self(listed)
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    pub fn index(&self, id: u32) -> Option<usize> {
        self.0.iter().position(|listed| listed.id == id)
    }

    pub fn slot(&self, id: u32) -> Option<ParamSlot> {
        self.index(id).map(|index| self.0[index].slot)
    }

    pub fn id(&self, slot: ParamSlot) -> Option<u32> {
        self.0.iter().find(|listed| listed.slot == slot).map(|listed| listed.id)
    }

    pub fn info(&self, index: usize, view: &WindowState) -> Option<ParamInfo> {
        let &Listed { id, slot, ref fixed } = self.0.get(index)?;
        Some(fixed.clone().unwrap_or_else(|| match view.knob(slot) {
            Some((control, fader)) => ParamInfo {
                id,
                name: control.name.clone(),
                default: fader.default_position(),
                role: ParamRole::Continuous,
            },
            None => ParamInfo {
                id,
                name: format!("unused {}", index + 1),
                default: 0.0,
                role: ParamRole::Unused,
            },
        }))
    }

    pub fn text(&self, id: u32, position: f64, view: &WindowState) -> Option<String> {
        let slot = self.slot(id).filter(|_| !position.is_nan())?;
        Some(match view.knob(slot) {
            Some((control, _)) => control.text_at(position),
            None if slot == ParamSlot::BYPASS => if position >= 0.5 { "on" } else { "off" }.into(),
            None => format!("{position:.3}"),
        })
    }

    pub fn position(&self, id: u32, text: &str, view: &WindowState) -> Option<f64> {
        let (slot, text) = (self.slot(id)?, text.trim());
        match view.knob(slot) {
            Some((_, fader)) => fader.position_for(text).ok(),
            None if text.eq_ignore_ascii_case("on") => Some(1.0),
            None if text.eq_ignore_ascii_case("off") => Some(0.0),
            None => text.parse().ok().filter(|position| (0.0..=1.0).contains(position)),
        }
    }
}
