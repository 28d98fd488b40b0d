//! A VST3 host that loads the built library.

mod objects;

use std::io::{Cursor, Write};
use std::path::Path;
use std::ptr::null_mut;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use std::{env, fs, mem, thread};

pub use objects::Call;
use objects::{Frame, Handler, RunLoop, Stream};
use vst3::Steinberg::Linux::ITimerHandlerTrait;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;
use vst3::{ComPtr, ComWrapper, Interface};

use crate::desktop::{self, Parent};
use crate::support::*;

pub const BLOCK_FRAMES: usize = 480;

/// On Linux, whether the factory is lent a run loop. No other system has one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Context {
    WithRunLoop,
    Bare,
}

pub struct Plugin {
    pub component: ComPtr<IComponent>,
    pub processor: ComPtr<IAudioProcessor>,
    pub controller: ComPtr<IEditController>,
    handler: ComWrapper<Handler>,
    run_loop: ComWrapper<RunLoop>,
}

/// One test at a time has the desktop.
pub fn turn() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    let turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    desktop::start();
    turn
}

/// That of a project which has `text` from the file `p.vel`, with these `extras` too.
pub fn state(sandbox: &Sandbox, text: &str, mut extras: serde_json::Value) -> Vec<u8> {
    sandbox.write("p.vel", text);
    sandbox.ok("pack p.vel -o p.velpack");
    (extras["version"], extras["file"]) = (1.into(), sandbox.path("p.vel").to_str().into());
    let mut archive =
        zip::ZipWriter::new_append(Cursor::new(fs::read(sandbox.path("p.velpack")).unwrap()))
            .unwrap();
    archive.start_file("velour-plugin.json", zip::write::SimpleFileOptions::default()).unwrap();
    archive.write_all(extras.to_string().as_bytes()).unwrap();
    archive.finish().unwrap().into_inner()
}

impl Plugin {
    pub fn load(context: Context) -> Self {
        let file = if cfg!(windows) {
            "x86_64-win/Velour.vst3".into()
        } else {
            format!("{}-linux/Velour.so", env::consts::ARCH)
        };
        let path = Path::new(env!("CARGO_BIN_EXE_velour"))
            .with_file_name("plugin/Velour.vst3/Contents")
            .join(file);
        let (handler, run_loop) =
            (ComWrapper::new(Handler::default()), ComWrapper::new(RunLoop::default()));
        unsafe {
            let library =
                Box::leak(libloading::Library::new(path).expect("run `scripts/test`").into());
            let library: &libloading::Library = library;
            let factory = library
                .get::<extern "system" fn() -> *mut IPluginFactory>(b"GetPluginFactory")
                .unwrap()();
            let factory = ComPtr::from_raw(factory).unwrap().cast::<IPluginFactory3>().unwrap();
            if context == Context::WithRunLoop {
                factory.setHostContext(run_loop.as_com_ref::<FUnknown>().unwrap().as_ptr());
            }
            let (mut class, mut object) = (mem::zeroed::<PClassInfo>(), null_mut());
            factory.getClassInfo(0, &raw mut class);
            factory.createInstance(
                class.cid.as_ptr(),
                IComponent::IID.as_ptr().cast(),
                &raw mut object,
            );
            let component = ComPtr::<IComponent>::from_raw(object.cast()).unwrap();
            assert_eq!(component.initialize(null_mut()), kResultOk);
            let controller = component.cast::<IEditController>().unwrap();
            controller.setComponentHandler(handler.as_com_ref().unwrap().as_ptr());
            Self { processor: component.cast().unwrap(), component, controller, handler, run_loop }
        }
    }

    pub fn restore(&self, state: &[u8]) -> bool {
        restore(&self.component, state)
    }

    pub fn save(&self) -> Vec<u8> {
        let stream = ComWrapper::new(Stream(Vec::new().into()));
        assert_eq!(
            unsafe { self.component.getState(stream.as_com_ref().unwrap().as_ptr()) },
            kResultOk
        );
        stream.0.lock().unwrap().clone()
    }

    /// Each, and whether it came on this thread.
    pub fn calls(&self) -> Vec<(Call, bool)> {
        let calls = self.handler.0.lock().unwrap();
        calls.iter().map(|&(call, thread)| (call, thread == thread::current().id())).collect()
    }

    /// Runs the main thread's event loop until then.
    #[track_caller]
    pub fn wait_until(&self, what: &str, mut holds: impl FnMut() -> bool) {
        let start = Instant::now();
        while !holds() {
            assert!(start.elapsed() < Duration::from_secs(60), "it never came to this: {what}");
            desktop::dispatch();
            let timers = self.run_loop.0.lock().unwrap().clone();
            timers.iter().for_each(|timer| unsafe { timer.onTimer() });
            thread::sleep(Duration::from_millis(10));
        }
    }

    pub fn activate(&self, mode: i32) {
        let mut setup = ProcessSetup {
            processMode: mode,
            symbolicSampleSize: 0,
            maxSamplesPerBlock: 8192,
            sampleRate: RATE,
        };
        unsafe {
            self.processor.setupProcessing(&raw mut setup);
            assert_eq!(self.component.setActive(1), kResultOk);
        }
    }

    /// One block whose input is `level`, and with the song at `frame` at 120 beats a minute. Gives
    /// the left output, and the silence flags.
    pub fn process(
        &self,
        mode: i32,
        level: f32,
        frame: i64,
        changes: *mut IParameterChanges,
    ) -> (Vec<f32>, u64) {
        let mut channels = [vec![level; BLOCK_FRAMES], vec![level; BLOCK_FRAMES]];
        let mut pointers = channels.each_mut().map(|channel| channel.as_mut_ptr());
        unsafe {
            let mut buses = [AudioBusBuffers { numChannels: 2, ..mem::zeroed() }; 2];
            buses.iter_mut().for_each(|bus| bus.__field0.channelBuffers32 = pointers.as_mut_ptr());
            let flags = {
                use ProcessContext_::StatesAndFlags_::*;
                kPlaying | kTempoValid | kProjectTimeMusicValid
            };
            let mut context = ProcessContext {
                state: flags as _,
                tempo: 120.0,
                projectTimeSamples: frame,
                projectTimeMusic: 2.0 * frame as f64 / RATE,
                ..mem::zeroed()
            };
            let mut data = ProcessData {
                processMode: mode,
                numSamples: BLOCK_FRAMES as i32,
                numInputs: 1,
                numOutputs: 1,
                inputs: &raw mut buses[0],
                outputs: &raw mut buses[1],
                inputParameterChanges: changes,
                processContext: &raw mut context,
                ..mem::zeroed()
            };
            assert_eq!(self.processor.process(&raw mut data), kResultOk);
            (mem::take(&mut channels[0]), buses[1].silenceFlags)
        }
    }

    pub fn open(&self, parent: &Parent) -> View {
        let frame = ComWrapper::new(Frame);
        unsafe {
            let view = ComPtr::from_raw(self.controller.createView(ViewType::kEditor)).unwrap();
            view.setFrame(frame.as_com_ref().unwrap().as_ptr());
            let own = View(view);
            own.size();
            assert_eq!(own.0.attached(parent.pointer(), desktop::PLATFORM), kResultOk);
            own
        }
    }
}

/// For any thread.
pub fn restore(component: &ComPtr<IComponent>, state: &[u8]) -> bool {
    let stream = ComWrapper::new(Stream(state.to_vec().into()));
    unsafe { component.setState(stream.as_com_ref().unwrap().as_ptr()) == kResultOk }
}

impl Drop for Plugin {
    fn drop(&mut self) {
        unsafe {
            self.component.setActive(0);
            self.component.terminate();
        }
        assert!(
            thread::panicking() || self.run_loop.0.lock().unwrap().is_empty(),
            "a timer is left"
        );
    }
}

pub struct View(pub ComPtr<IPlugView>);

impl View {
    pub fn size(&self) -> (i32, i32) {
        let mut rect = ViewRect { left: 0, top: 0, right: 0, bottom: 0 };
        unsafe { self.0.getSize(&raw mut rect) };
        (rect.right, rect.bottom)
    }
}

impl Drop for View {
    fn drop(&mut self) {
        unsafe {
            self.0.removed();
            self.0.setFrame(null_mut());
        }
    }
}
