//! An instance's params and its window.

use std::ptr::null_mut;

use vst3::Steinberg::Vst::{
    IComponentHandler, IEditControllerTrait, ParamID, ParameterInfo, ParameterInfo_, String128,
    TChar, ViewType,
};
use vst3::Steinberg::{FIDString, IBStream, IPlugView, kInvalidArgument, kResultOk, tresult};
use vst3::{ComPtr, ComRef};

use super::instance::Instance;
use super::outcome;
use super::text::{is_named, read_wide, wide};
use super::view::PlugView;
use crate::effect::ParamRole;
use crate::guard::{guarded, lock};
use crate::window;

/// Writes what `find` gives, if it gives anything.
///
/// # Safety
/// `place` is null, or can be written.
unsafe fn answer<T>(place: *mut T, find: impl FnOnce() -> Option<T>) -> tresult {
    let found = guarded(find).ok().flatten().filter(|_| !place.is_null());
    outcome(found.map(|found| unsafe { place.write(found) }).is_some())
}

impl IEditControllerTrait for Instance {
    // The component has the one state, and is this same object.
    unsafe fn setComponentState(&self, _: *mut IBStream) -> tresult {
        kResultOk
    }

    unsafe fn setState(&self, _: *mut IBStream) -> tresult {
        kResultOk
    }

    unsafe fn getState(&self, _: *mut IBStream) -> tresult {
        kResultOk
    }

    unsafe fn getParameterCount(&self) -> i32 {
        self.effect.listing.count() as i32
    }

    unsafe fn getParameterInfo(&self, index: i32, place: *mut ParameterInfo) -> tresult {
        use ParameterInfo_::ParameterFlags_::{kCanAutomate, kIsBypass, kIsList};
        let find = || {
            let info = self.effect.listing.info(index as usize, &self.effect.shared.view())?;
            let (steps, flags) = match info.role {
                // Ardour never shows a param that has once been hidden.
                ParamRole::Continuous | ParamRole::Unused => (0, 0),
                ParamRole::Choice(count) => (count as i32 - 1, kIsList),
                ParamRole::Bypass => (1, kIsBypass),
            };
            Some(ParameterInfo {
                id: info.id,
                title: wide(&info.name),
                shortTitle: wide(&info.name),
                // They are in each value's text, which no host keeps from an earlier patch.
                units: wide(""),
                stepCount: steps,
                defaultNormalizedValue: info.default,
                unitId: 0,
                flags: flags | kCanAutomate,
            })
        };
        unsafe { answer(place, find) }
    }

    unsafe fn getParamStringByValue(
        &self,
        id: ParamID,
        position: f64,
        place: *mut String128,
    ) -> tresult {
        let text = || self.effect.listing.text(id, position, &self.effect.shared.view());
        unsafe { answer(place, || text().map(|text| wide(&text))) }
    }

    unsafe fn getParamValueByString(
        &self,
        id: ParamID,
        text: *mut TChar,
        place: *mut f64,
    ) -> tresult {
        unsafe {
            answer(place, || {
                self.effect.listing.position(id, &read_wide(text)?, &self.effect.shared.view())
            })
        }
    }

    unsafe fn normalizedParamToPlain(&self, id: ParamID, position: f64) -> f64 {
        self.steps(id).map_or(position, |steps| (position * (steps + 1.0)).floor().min(steps))
    }

    unsafe fn plainParamToNormalized(&self, id: ParamID, plain: f64) -> f64 {
        plain / self.steps(id).unwrap_or(1.0)
    }

    unsafe fn getParamNormalized(&self, id: ParamID) -> f64 {
        self.effect.listing.slot(id).map_or(0.0, |slot| self.effect.shared.values.shown(slot))
    }

    unsafe fn setParamNormalized(&self, id: ParamID, position: f64) -> tresult {
        let Some(slot) = self.effect.listing.slot(id) else { return kInvalidArgument };
        self.effect.shared.values.display(slot, position);
        kResultOk
    }

    unsafe fn setComponentHandler(&self, handler: *mut IComponentHandler) -> tresult {
        *lock(&self.host.handler) =
            unsafe { ComRef::from_raw(handler) }.map(|handler| handler.to_com_ptr());
        kResultOk
    }

    unsafe fn createView(&self, name: FIDString) -> *mut IPlugView {
        let is_offered = unsafe { is_named(name, ViewType::kEditor) } && window::is_supported();
        is_offered
            .then(|| PlugView::create(&self.host))
            .flatten()
            .map_or(null_mut(), ComPtr::into_raw)
    }
}

impl Instance {
    /// A stepped param's plain value is its place.
    fn steps(&self, id: ParamID) -> Option<f64> {
        let (listing, view) = (&self.effect.listing, self.effect.shared.view());
        match listing.info(listing.index(id)?, &view)?.role {
            ParamRole::Choice(count) => Some(count as f64 - 1.0),
            _ => None,
        }
    }
}
