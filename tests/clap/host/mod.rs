//! A CLAP host that loads the built library, as a DAW does. The benchmarks use it too.

mod audio;
mod calls;

use std::ffi::CString;
use std::path::Path;
use std::sync::atomic::Ordering::SeqCst;

pub use audio::{Audio, Point, Song};
use calls::{Calls, Host, MainCalls};
use clack_extensions::audio_ports::{AudioPortInfoBuffer, PluginAudioPorts};
use clack_extensions::audio_ports_config::{AudioPortsConfigBuffer, PluginAudioPortsConfig};
use clack_extensions::latency::PluginLatency;
use clack_extensions::params::{ParamInfoBuffer, ParamInfoFlags, PluginParams};
use clack_extensions::render::{PluginRender, RenderMode};
use clack_extensions::state::PluginState;
use clack_host::events::event_types::ParamValueEvent;
use clack_host::extensions::{Extension, PluginExtensionSide};
use clack_host::prelude::*;

pub const LONGEST_BLOCK: usize = 8192;

pub struct Plugin {
    instance: PluginInstance<Host>,
    pub id: String,
    pub name: String,
}

impl Plugin {
    pub fn load(path: &Path) -> Self {
        // SAFETY: the library is our own.
        #[allow(unsafe_code)]
        let entry = unsafe { PluginEntry::load(path) }
            .unwrap_or_else(|error| panic!("{}: {error}; run `scripts/test`", path.display()));
        let descriptor = entry.get_plugin_factory().unwrap().plugin_descriptor(0).unwrap();
        let (id, name) = (descriptor.id().unwrap(), descriptor.name().unwrap());
        let info = HostInfo::new("tests", "Velour", "", "1").unwrap();
        let instance =
            PluginInstance::new(|_| Calls::default(), |calls| MainCalls(calls), &entry, id, &info);
        Self {
            instance: instance.unwrap(),
            id: id.to_str().unwrap().into(),
            name: name.to_str().unwrap().into(),
        }
    }

    pub fn calls(&self) -> &Calls {
        self.instance.access_shared_handler(|calls| calls)
    }

    /// A turn of the main thread's loop.
    pub fn idle(&mut self) {
        if self.calls().wants_callback.swap(false, SeqCst) {
            self.instance.call_on_main_thread_callback();
        }
    }

    /// Those that are not hidden.
    pub fn params(&mut self) -> Vec<(String, ClapId)> {
        let (params, plugin) = (self.extension::<PluginParams>(), self.instance.plugin_handle());
        let shown = |index| {
            let mut buffer = ParamInfoBuffer::new();
            let info = params.get_info(&plugin, index, &mut buffer).unwrap();
            let name = String::from_utf8(info.name.into()).unwrap();
            (!info.flags.contains(ParamInfoFlags::IS_HIDDEN)).then_some((name, info.id))
        };
        (0..params.count(&plugin)).filter_map(shown).collect()
    }

    pub fn names(&mut self) -> Vec<String> {
        self.params().into_iter().map(|(name, _)| name).collect()
    }

    #[track_caller]
    pub fn param(&mut self, name: &str) -> ClapId {
        self.params().into_iter().find(|param| param.0 == name).expect(name).1
    }

    pub fn position(&mut self, name: &str) -> f64 {
        let id = self.param(name);
        self.position_by_id(id)
    }

    pub fn position_by_id(&mut self, id: ClapId) -> f64 {
        self.extension::<PluginParams>().get_value(&self.instance.plugin_handle(), id).unwrap()
    }

    /// While it is not active.
    pub fn tail(&mut self) -> u32 {
        let plugin = self.instance.raw_instance();
        // SAFETY: clack has this call only for an active plug-in, and CLAP allows it for any.
        #[allow(unsafe_code)]
        unsafe {
            let tail = plugin.get_extension.unwrap()(plugin, c"clap.tail".as_ptr());
            tail.cast::<unsafe extern "C" fn(*const std::ffi::c_void) -> u32>().read()(
                std::ptr::from_ref(plugin).cast(),
            )
        }
    }

    pub fn text(&mut self, name: &str) -> String {
        let (id, position, mut buffer) = (self.param(name), self.position(name), [0; 256]);
        let (params, plugin) = (self.extension::<PluginParams>(), self.instance.plugin_handle());
        String::from_utf8(params.value_to_text(&plugin, id, position, &mut buffer).unwrap().into())
            .unwrap()
    }

    pub fn position_of(&mut self, name: &str, text: &str) -> Option<f64> {
        let (id, text) = (self.param(name), CString::new(text).unwrap());
        self.extension::<PluginParams>().text_to_value(&self.instance.plugin_handle(), id, &text)
    }

    /// While it is not active.
    pub fn type_in(&mut self, name: &str, text: &str) {
        let (id, position) = (self.param(name), self.position_of(name, text).expect(text));
        self.set(id, position);
    }

    /// While it is not active.
    pub fn set(&mut self, id: ClapId, position: f64) {
        let events = [ParamValueEvent::new(0, id, Pckn::match_all(), position)];
        self.extension::<PluginParams>().flush(
            &mut self.instance.inactive_plugin_handle().unwrap(),
            &InputEvents::from_buffer(&events),
            &mut OutputEvents::void(),
        );
    }

    pub fn save(&mut self) -> Vec<u8> {
        let mut state = Vec::new();
        self.extension::<PluginState>().save(&self.instance.plugin_handle(), &mut state).unwrap();
        state
    }

    #[track_caller]
    pub fn restore(&mut self, state: &[u8]) {
        assert!(self.try_to_restore(state), "the state is refused");
    }

    pub fn try_to_restore(&mut self, mut state: &[u8]) -> bool {
        self.extension::<PluginState>().load(&self.instance.plugin_handle(), &mut state).is_ok()
    }

    pub fn announce_bounce(&mut self) {
        let render = self.extension::<PluginRender>();
        render.set(&self.instance.plugin_handle(), RenderMode::Offline).unwrap();
    }

    pub fn announce_real_time(&mut self) {
        let render = self.extension::<PluginRender>();
        render.set(&self.instance.plugin_handle(), RenderMode::Realtime).unwrap();
    }

    pub fn choose_layout(&mut self, inputs: u32, outputs: u32) {
        let (layouts, plugin) =
            (self.extension::<PluginAudioPortsConfig>(), self.instance.plugin_handle());
        let fitting = |index| {
            let mut buffer = AudioPortsConfigBuffer::new();
            let layout = layouts.get(&plugin, index, &mut buffer)?;
            let channels = (layout.main_input?.channel_count, layout.main_output?.channel_count);
            (channels == (inputs, outputs)).then_some(layout.id)
        };
        layouts.select(&plugin, (0..layouts.count(&plugin)).find_map(fitting).unwrap()).unwrap();
    }

    /// The channels of each.
    pub fn ports(&mut self, are_inputs: bool) -> Vec<usize> {
        let (ports, plugin) = (self.extension::<PluginAudioPorts>(), self.instance.plugin_handle());
        let channels = |index| {
            let mut buffer = AudioPortInfoBuffer::new();
            ports.get(&plugin, index, are_inputs, &mut buffer).unwrap().channel_count as usize
        };
        (0..ports.count(&plugin, are_inputs)).map(channels).collect()
    }

    pub fn latency(&mut self) -> usize {
        self.extension::<PluginLatency>().get(&self.instance.plugin_handle()) as usize
    }

    pub fn activate(&mut self, rate_hz: u32) -> Audio {
        let (inputs, outputs) = (self.ports(true), self.ports(false));
        let configuration = PluginAudioConfiguration {
            sample_rate: rate_hz.into(),
            min_frames_count: 1,
            max_frames_count: LONGEST_BLOCK as u32,
        };
        let stopped = self.instance.activate(|_, _| Default::default(), configuration).unwrap();
        Audio::new(stopped.start_processing().unwrap(), &inputs, outputs[0], rate_hz)
    }

    pub fn deactivate(&mut self, audio: Audio) {
        self.instance.deactivate(audio.stop());
    }

    fn extension<E: Extension<ExtensionSide = PluginExtensionSide>>(&self) -> E {
        self.instance.plugin_shared_handle().get_extension().unwrap()
    }
}
