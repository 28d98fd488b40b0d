//! What a host hands to a plug-in.

use std::ffi::c_void;
use std::sync::Mutex;
use std::thread::{self, ThreadId};

use vst3::Steinberg::Linux::*;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;
use vst3::{Class, ComPtr, ComRef};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Call {
    Begin(ParamID),
    Edit(ParamID, f64),
    End(ParamID),
    Restart(i32),
}

/// Notes each call, and its thread.
#[derive(Default)]
pub struct Handler(pub Mutex<Vec<(Call, ThreadId)>>);

impl Class for Handler {
    type Interfaces = (IComponentHandler,);
}

impl Handler {
    fn note(&self, call: Call) -> tresult {
        self.0.lock().unwrap().push((call, thread::current().id()));
        kResultOk
    }
}

impl IComponentHandlerTrait for Handler {
    unsafe fn beginEdit(&self, id: ParamID) -> tresult {
        self.note(Call::Begin(id))
    }

    unsafe fn performEdit(&self, id: ParamID, position: f64) -> tresult {
        self.note(Call::Edit(id, position))
    }

    unsafe fn endEdit(&self, id: ParamID) -> tresult {
        self.note(Call::End(id))
    }

    unsafe fn restartComponent(&self, flags: i32) -> tresult {
        self.note(Call::Restart(flags))
    }
}

#[derive(Default)]
pub struct RunLoop(pub Mutex<Vec<ComPtr<ITimerHandler>>>);

impl Class for RunLoop {
    type Interfaces = (IRunLoop,);
}

impl IRunLoopTrait for RunLoop {
    unsafe fn registerEventHandler(&self, _: *mut IEventHandler, _: FileDescriptor) -> tresult {
        kNotImplemented
    }

    unsafe fn unregisterEventHandler(&self, _: *mut IEventHandler) -> tresult {
        kNotImplemented
    }

    unsafe fn registerTimer(&self, timer: *mut ITimerHandler, _: TimerInterval) -> tresult {
        self.0.lock().unwrap().push(unsafe { ComRef::from_raw(timer) }.unwrap().to_com_ptr());
        kResultOk
    }

    unsafe fn unregisterTimer(&self, timer: *mut ITimerHandler) -> tresult {
        self.0.lock().unwrap().retain(|own| own.as_ptr() != timer);
        kResultOk
    }
}

/// Grants every size, from inside the call as the SDK's hosts do. It lends no run loop.
pub struct Frame;

impl Class for Frame {
    type Interfaces = (IPlugFrame,);
}

impl IPlugFrameTrait for Frame {
    unsafe fn resizeView(&self, view: *mut IPlugView, rect: *mut ViewRect) -> tresult {
        unsafe { ComRef::from_raw(view).unwrap().onSize(rect) }
    }
}

/// It is read from its start, and written at its end.
pub struct Stream(pub Mutex<Vec<u8>>);

impl Class for Stream {
    type Interfaces = (IBStream,);
}

impl IBStreamTrait for Stream {
    unsafe fn read(&self, buffer: *mut c_void, most: i32, length: *mut i32) -> tresult {
        let mut bytes = self.0.lock().unwrap();
        let count = bytes.len().min(most as usize);
        unsafe {
            buffer.cast::<u8>().copy_from(bytes.drain(..count).as_slice().as_ptr(), count);
            length.write(count as i32);
        }
        kResultOk
    }

    unsafe fn write(&self, buffer: *mut c_void, count: i32, length: *mut i32) -> tresult {
        unsafe {
            self.0
                .lock()
                .unwrap()
                .extend(std::slice::from_raw_parts(buffer.cast::<u8>(), count as usize));
            length.write(count);
        }
        kResultOk
    }

    unsafe fn seek(&self, _: i64, _: i32, _: *mut i64) -> tresult {
        kNotImplemented
    }

    unsafe fn tell(&self, _: *mut i64) -> tresult {
        kNotImplemented
    }
}
