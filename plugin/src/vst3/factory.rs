//! The library's entry points, and its one plug-in.

use std::ffi::c_void;
use std::ptr::null_mut;
use std::sync::{Arc, Mutex};

use vst3::Steinberg::Linux::IRunLoop;
use vst3::Steinberg::Vst::{
    IAudioProcessor, IComponent, IEditController, IProcessContextRequirements,
};
use vst3::Steinberg::{
    FIDString, FUnknown, IPluginFactory, IPluginFactory2, IPluginFactory2Trait, IPluginFactory3,
    IPluginFactory3Trait, IPluginFactoryTrait, PClassInfo, PClassInfo_, PClassInfo2, PClassInfoW,
    PFactoryInfo, PFactoryInfo_, TUID, kInvalidArgument, kNoInterface, kResultOk, tresult,
};
use vst3::{Class, ComPtr, ComRef, ComWrapper};

use super::instance::Instance;
use super::text::{narrow, wide};
use crate::guard::{guarded, lock, silence_panics};
use crate::product::{Product, VENDOR, VERSION, stable_hash};

const CATEGORY: &str = "Audio Module Class";
const KIND: &str = "Fx|Reverb";
const SDK_VERSION: &str = "VST 3.8.0";
const MANY: i32 = PClassInfo_::ClassCardinality_::kManyInstances as _;

impl Class for Instance {
    type Interfaces = (IComponent, IAudioProcessor, IProcessContextRequirements, IEditController);
}

struct Factory {
    product: Arc<Product>,
    class: TUID,
    run_loop: Mutex<Option<ComPtr<IRunLoop>>>,
}

impl Class for Factory {
    type Interfaces = (IPluginFactory, IPluginFactory2, IPluginFactory3);
}

/// # Safety
/// `place` is null, or can be written.
unsafe fn describe<T>(index: i32, place: *mut T, info: T) -> tresult {
    if index != 0 || place.is_null() {
        return kInvalidArgument;
    }
    unsafe { place.write(info) };
    kResultOk
}

impl IPluginFactoryTrait for Factory {
    unsafe fn getFactoryInfo(&self, place: *mut PFactoryInfo) -> tresult {
        let flags = PFactoryInfo_::FactoryFlags_::kUnicode as _;
        unsafe {
            describe(
                0,
                place,
                PFactoryInfo { vendor: narrow(VENDOR), url: narrow(""), email: narrow(""), flags },
            )
        }
    }

    unsafe fn countClasses(&self) -> i32 {
        1
    }

    unsafe fn getClassInfo(&self, index: i32, place: *mut PClassInfo) -> tresult {
        let (category, name) = (narrow(CATEGORY), narrow(&self.product.name));
        unsafe {
            describe(
                index,
                place,
                PClassInfo { cid: self.class, cardinality: MANY, category, name },
            )
        }
    }

    unsafe fn createInstance(
        &self,
        class: FIDString,
        interface: FIDString,
        place: *mut *mut c_void,
    ) -> tresult {
        if class.is_null() || interface.is_null() || place.is_null() {
            return kInvalidArgument;
        }
        unsafe {
            place.write(null_mut());
            let instance = (class.cast::<TUID>().read() == self.class)
                .then(|| Instance::new(self.product.clone(), lock(&self.run_loop).clone()));
            let object = instance
                .flatten()
                .and_then(|instance| ComWrapper::new(instance).to_com_ptr::<FUnknown>());
            object.map_or(kNoInterface, |object| {
                ((*(*object.as_ptr()).vtbl).queryInterface)(
                    object.as_ptr(),
                    interface.cast(),
                    place,
                )
            })
        }
    }
}

impl IPluginFactory2Trait for Factory {
    unsafe fn getClassInfo2(&self, index: i32, place: *mut PClassInfo2) -> tresult {
        let info = PClassInfo2 {
            cid: self.class,
            cardinality: MANY,
            category: narrow(CATEGORY),
            name: narrow(&self.product.name),
            classFlags: 0,
            subCategories: narrow(KIND),
            vendor: narrow(VENDOR),
            version: narrow(VERSION),
            sdkVersion: narrow(SDK_VERSION),
        };
        unsafe { describe(index, place, info) }
    }
}

impl IPluginFactory3Trait for Factory {
    unsafe fn getClassInfoUnicode(&self, index: i32, place: *mut PClassInfoW) -> tresult {
        let info = PClassInfoW {
            cid: self.class,
            cardinality: MANY,
            category: narrow(CATEGORY),
            name: wide(&self.product.name),
            classFlags: 0,
            subCategories: narrow(KIND),
            vendor: wide(VENDOR),
            version: wide(VERSION),
            sdkVersion: wide(SDK_VERSION),
        };
        unsafe { describe(index, place, info) }
    }

    unsafe fn setHostContext(&self, context: *mut FUnknown) -> tresult {
        *lock(&self.run_loop) =
            unsafe { ComRef::from_raw(context) }.and_then(|context| context.cast());
        kResultOk
    }
}

#[unsafe(no_mangle)]
extern "system" fn GetPluginFactory() -> *mut IPluginFactory {
    silence_panics();
    let Ok(Some(product)) = guarded(Product::of_this_library) else { return null_mut() };
    let hash = stable_hash(&product.id);
    let [first, second, third, fourth] = [96, 64, 32, 0].map(|shift| (hash >> shift) as u32);
    let factory = Factory {
        class: vst3::uid(first, second, third, fourth),
        product: product.into(),
        run_loop: None.into(),
    };
    ComWrapper::new(factory).to_com_ptr::<IPluginFactory>().map_or(null_mut(), ComPtr::into_raw)
}

/// Hosts insist on each system's pair, which has nothing to do here.
macro_rules! entry_and_exit {
    ($system:literal, $entry:ident($($handle:ty)?), $exit:ident) => {
        #[cfg(target_os = $system)]
        #[unsafe(no_mangle)]
        extern "system" fn $entry($(_: $handle)?) -> bool {
            true
        }

        #[cfg(target_os = $system)]
        #[unsafe(no_mangle)]
        extern "system" fn $exit() -> bool {
            true
        }
    };
}

entry_and_exit!("linux", ModuleEntry(*mut c_void), ModuleExit);
entry_and_exit!("macos", bundleEntry(*mut c_void), bundleExit);
entry_and_exit!("windows", InitDll(), ExitDll);
