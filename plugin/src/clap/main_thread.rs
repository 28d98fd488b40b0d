//! An instance on the host's main thread: its life, its state and its notifications.

use std::cell::{Cell, RefCell};
use std::io::{Read, Write};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32};

use clack_extensions::latency::{HostLatency, PluginLatencyImpl};
use clack_extensions::params::{HostParams, ParamClearFlags, ParamRescanFlags};
use clack_extensions::render::{PluginRenderImpl, RenderMode};
use clack_extensions::state::{HostState, PluginStateImpl};
use clack_plugin::prelude::*;
use clack_plugin::stream::{InputStream, OutputStream};
use velour_runtime::io_layout::Buses;

use crate::adapter::TrackLayout;
use crate::effect::{Effect, Player, whole_rate_hz};
use crate::guard::lock;
use crate::product::Product;
use crate::shared::Notification;
use crate::window::Window;

pub struct Instance {
    pub effect: Effect,
    /// Whether the host has said which of the two it is.
    pub has_render_mode: AtomicBool,
    pub is_offline: AtomicBool,
    pub is_side_chain_off: AtomicBool,
    /// Zero while it is not active.
    pub active_rate_hz: AtomicU32,
}

impl PluginShared<'_> for Instance {}

impl Instance {
    pub fn new(host: HostSharedHandle<'_>, product: Arc<Product>) -> Result<Self, PluginError> {
        // SAFETY: only the effect's threads and its window use it, and all end before the instance does.
        #[expect(unsafe_code)]
        let host: HostSharedHandle<'static> = unsafe { host.with_arbitrary_lifetime() };
        // A change has to reach the audio thread, which the host may have put to sleep.
        let wake = move || {
            host.request_callback();
            host.request_process();
        };
        let effect = Effect::new(product, Some(Box::new(wake)));
        let effect = effect.ok_or(PluginError::Message("the plug-in's patch does not compile"))?;
        Ok(Self {
            effect,
            has_render_mode: false.into(),
            is_offline: false.into(),
            is_side_chain_off: false.into(),
            active_rate_hz: 0.into(),
        })
    }
}

pub struct MainThread<'a> {
    pub host: HostMainThreadHandle<'a>,
    pub instance: &'a Instance,
    pub effect: &'a Effect,
    pub buses: Cell<Buses>,
    pub window: RefCell<Window>,
    pub is_active: Cell<bool>,
    /// It may change only in an activation.
    latency_frames: Cell<u32>,
    /// The player rings on through a restart that was asked for only to report a new latency.
    wants_restart: Cell<bool>,
    resting: RefCell<Option<Player>>,
}

impl<'a> MainThread<'a> {
    pub fn new(
        host: HostMainThreadHandle<'a>,
        instance: &'a Instance,
    ) -> Result<Self, PluginError> {
        let (effect, (is_active, wants_restart, resting)) = (&instance.effect, Default::default());
        Ok(Self {
            host,
            instance,
            effect,
            buses: effect.buses.into(),
            window: Window::new(effect.shared.clone()).into(),
            is_active,
            latency_frames: effect.latency_frames().into(),
            wants_restart,
            resting,
        })
    }

    pub fn activate(&self, rate: f64) -> Option<Player> {
        let track = TrackLayout { rate_hz: whole_rate_hz(rate)?, buses: self.buses.get() };
        let resting = self.resting.take().filter(|player| player.track() == track);
        let player = resting.or_else(|| self.effect.activate(track))?;
        self.is_active.set(true);
        self.instance.active_rate_hz.store(track.rate_hz, Relaxed);
        let latency_frames = self.effect.latency_frames();
        if self.latency_frames.replace(latency_frames) != latency_frames
            && let Some(latency) = self.host.get_extension::<HostLatency>()
        {
            latency.changed(&self.host);
        }
        self.effect.shared.tail_analyser.want_tail();
        Some(player)
    }

    pub fn deactivate(&self, player: Player) {
        self.is_active.set(false);
        self.instance.active_rate_hz.store(0, Relaxed);
        if self.wants_restart.take() {
            self.resting.replace(Some(player));
        } else {
            self.effect.deactivate();
        }
    }
}

impl<'a> PluginMainThread<'a, Instance> for MainThread<'a> {
    fn on_main_thread(&self) {
        let shared = &self.effect.shared;
        let mut flags = ParamRescanFlags::empty();
        flags.set(
            ParamRescanFlags::INFO | ParamRescanFlags::TEXT,
            shared.take(Notification::Params),
        );
        flags.set(ParamRescanFlags::VALUES, shared.take(Notification::Values));
        if let Some(params) = self.host.get_extension::<HostParams>() {
            let reassigned = std::mem::take(&mut *lock(&shared.reassigned));
            for id in reassigned.into_iter().filter_map(|slot| self.effect.listing.id(slot)) {
                params.clear(&self.host, ClapId::new(id), ParamClearFlags::ALL);
            }
            if !flags.is_empty() {
                params.rescan(&self.host, flags);
            }
            if shared.values.has_gestures() {
                params.request_flush(&self.host.shared());
            }
        }
        if let (true, Some(state)) =
            (shared.take(Notification::State), self.host.get_extension::<HostState>())
        {
            state.mark_dirty(&self.host);
        }
        if shared.take(Notification::WindowSize) {
            self.request_size();
        }
        if shared.take(Notification::Latency)
            && self.is_active.get()
            && self.latency_frames.get() != self.effect.latency_frames()
        {
            self.wants_restart.set(true);
            self.host.request_restart();
        }
    }
}

impl PluginLatencyImpl for MainThread<'_> {
    fn get(&self) -> u32 {
        self.latency_frames.get()
    }
}

impl PluginRenderImpl for MainThread<'_> {
    fn has_hard_realtime_requirement(&self) -> bool {
        false
    }

    fn set(&self, mode: RenderMode) -> Result<(), PluginError> {
        self.instance.is_offline.store(mode == RenderMode::Offline, Relaxed);
        self.instance.has_render_mode.store(true, Relaxed);
        Ok(())
    }
}

impl PluginStateImpl for MainThread<'_> {
    fn save(&self, output: &mut OutputStream) -> Result<(), PluginError> {
        let state = self
            .effect
            .save(false)
            .ok_or(PluginError::Message("the state could not be written"))?;
        Ok(output.write_all(&state)?)
    }

    fn load(&self, input: &mut InputStream) -> Result<(), PluginError> {
        let mut state = Vec::new();
        input.read_to_end(&mut state)?;
        let is_read = self.effect.load(&state);
        self.on_main_thread();
        is_read.then_some(()).ok_or(PluginError::Message("the state cannot be read"))
    }
}
