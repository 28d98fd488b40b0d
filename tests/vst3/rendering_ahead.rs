//! A host that renders ahead of the clock, as REAPER does.

use std::ptr::null_mut;

use serde_json::json;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::{kResultOk, tresult};
use vst3::{Class, ComWrapper};

use crate::host::*;
use crate::support::*;

const PREFETCH: i32 = ProcessModes_::kPrefetch as _;

/// One point, for the loader's first param.
struct Automation(f64);

impl Class for Automation {
    type Interfaces = (IParamValueQueue,);
}

impl IParamValueQueueTrait for Automation {
    unsafe fn getParameterId(&self) -> ParamID {
        1
    }

    unsafe fn getPointCount(&self) -> i32 {
        1
    }

    unsafe fn getPoint(&self, _: i32, frame: *mut i32, position: *mut f64) -> tresult {
        unsafe { (*frame, *position) = (0, self.0) };
        kResultOk
    }

    unsafe fn addPoint(&self, _: i32, _: f64, _: *mut i32) -> tresult {
        unreachable!()
    }
}

struct Changes(ComWrapper<Automation>);

impl Class for Changes {
    type Interfaces = (IParameterChanges,);
}

impl IParameterChangesTrait for Changes {
    unsafe fn getParameterCount(&self) -> i32 {
        1
    }

    unsafe fn getParameterData(&self, _: i32) -> *mut IParamValueQueue {
        self.0.as_com_ref().unwrap().as_ptr()
    }

    unsafe fn addParameterData(&self, _: *const ParamID, _: *mut i32) -> *mut IParamValueQueue {
        unreachable!()
    }
}

/// The worker is held up by a file that is a pipe, so a host that waited for it would wait for ever.
#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn a_host_that_renders_ahead_never_waits_for_the_worker() {
    let (_turn, sandbox) = (turn(), Sandbox::new());
    let text = |count: &str| stereo(&format!("param count = 1 in [1, 2]\nwet = dry * {count}"));
    let plugin = Plugin::load(Context::Bare);
    let slots = json!({"slots": [{"slot": 0, "name": "count", "position": 0}]});
    assert!(plugin.restore(&state(&sandbox, &text("count"), slots)));
    plugin.activate(PREFETCH);
    plugin.process(PREFETCH, 1.0, 0, null_mut());
    finish(sandbox.command("mkfifo").arg("slow.vel"), 0);
    sandbox.write("p.vel", format!("use \"slow.vel\"\n{}", text("count * 4")));
    let pipe = std::fs::File::options().write(true).open(sandbox.path("slow.vel")).unwrap();
    let changes = ComWrapper::new(Changes(ComWrapper::new(Automation(1.0))));
    let block = |index: i64| {
        plugin.process(PREFETCH, 1.0, 480 * index, changes.as_com_ref().unwrap().as_ptr()).0[0]
    };
    let is_unchanged = (1..2_000).all(|index| block(index) == 1.0);
    sandbox.write("empty.vel", "let unused = 1");
    std::fs::rename(sandbox.path("empty.vel"), sandbox.path("slow.vel")).unwrap();
    drop(pipe);
    assert!(is_unchanged);
    plugin.wait_until("the worker's change is heard", || block(2_000) == 8.0);
}
