//! What a plug-in asks of its host.

use std::sync::Mutex;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU32};

use clack_extensions::latency::{HostLatency, HostLatencyImpl};
use clack_extensions::log::{HostLog, HostLogImpl, LogSeverity};
use clack_extensions::params::{
    HostParams, HostParamsImplMainThread, HostParamsImplShared, ParamClearFlags, ParamRescanFlags,
};
use clack_extensions::state::{HostState, HostStateImpl};
use clack_extensions::tail::{HostTail, HostTailImpl};
use clack_host::prelude::*;

pub struct Host;

#[derive(Default)]
pub struct Calls {
    pub wants_callback: AtomicBool,
    pub wants_process: AtomicBool,
    pub wants_restart: AtomicBool,
    pub has_new_latency: AtomicBool,
    pub is_dirty: AtomicBool,
    /// How often it has said that the params' names have changed.
    pub renamings: AtomicU32,
    /// The params whose automation it has asked to be dropped.
    pub cleared: Mutex<Vec<ClapId>>,
}

pub struct MainCalls<'a>(pub &'a Calls);

#[derive(Default)]
pub struct AudioCalls {
    pub has_new_tail: bool,
}

impl HostHandlers for Host {
    type Shared<'a> = Calls;
    type MainThread<'a> = MainCalls<'a>;
    type AudioProcessor<'a> = AudioCalls;

    fn declare_extensions(builder: &mut HostExtensions<Self>, _: &Calls) {
        builder
            .register::<HostLatency>()
            .register::<HostLog>()
            .register::<HostParams>()
            .register::<HostState>()
            .register::<HostTail>();
    }
}

impl SharedHandler<'_> for Calls {
    fn request_restart(&self) {
        self.wants_restart.store(true, SeqCst);
    }

    fn request_process(&self) {
        self.wants_process.store(true, SeqCst);
    }

    fn request_callback(&self) {
        self.wants_callback.store(true, SeqCst);
    }
}

/// Without it, a refused call is told on standard error.
impl HostLogImpl for Calls {
    fn log(&self, _: LogSeverity, _: &str) {}
}

impl HostParamsImplShared for Calls {
    fn request_flush(&self) {}
}

impl<'a> MainThreadHandler<'a> for MainCalls<'a> {}

impl HostParamsImplMainThread for MainCalls<'_> {
    fn rescan(&self, flags: ParamRescanFlags) {
        self.0.renamings.fetch_add(flags.contains(ParamRescanFlags::INFO).into(), SeqCst);
    }

    fn clear(&self, id: ClapId, _: ParamClearFlags) {
        self.0.cleared.lock().unwrap().push(id);
    }
}

impl HostLatencyImpl for MainCalls<'_> {
    fn changed(&self) {
        self.0.has_new_latency.store(true, SeqCst);
    }
}

impl HostStateImpl for MainCalls<'_> {
    fn mark_dirty(&self) {
        self.0.is_dirty.store(true, SeqCst);
    }
}

impl AudioProcessorHandler<'_> for AudioCalls {}

impl HostTailImpl for AudioCalls {
    fn changed(&mut self) {
        self.has_new_tail = true;
    }
}
