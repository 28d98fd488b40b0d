//! The library's entry point, and its one plug-in.

use std::ffi::CStr;
use std::sync::Arc;

use clack_extensions::audio_ports::PluginAudioPorts;
use clack_extensions::audio_ports_activation::PluginAudioPortsActivation;
use clack_extensions::audio_ports_config::PluginAudioPortsConfig;
use clack_extensions::gui::PluginGui;
use clack_extensions::latency::PluginLatency;
use clack_extensions::params::PluginParams;
use clack_extensions::render::PluginRender;
use clack_extensions::state::PluginState;
use clack_plugin::entry::prelude::*;
use clack_plugin::plugin::features::{AUDIO_EFFECT, REVERB, STEREO};
use clack_plugin::prelude::*;

use super::audio::AudioThread;
use super::main_thread::{Instance, MainThread};
use super::tail::Tail;
use crate::guard::{guarded, silence_panics};
use crate::product::{Product, VENDOR, VERSION};

pub struct Velour;

impl Plugin for Velour {
    type AudioProcessor<'a> = AudioThread<'a>;
    type Shared<'a> = Instance;
    type MainThread<'a> = MainThread<'a>;

    fn declare_extensions(builder: &mut PluginExtensions<Self>, _: Option<&Instance>) {
        builder
            .register::<PluginAudioPorts>()
            .register::<PluginAudioPortsActivation>()
            .register::<PluginAudioPortsConfig>()
            .register::<PluginGui>()
            .register::<PluginLatency>()
            .register::<PluginParams>()
            .register::<PluginRender>()
            .register::<PluginState>()
            .register::<Tail>();
    }
}

struct Factory {
    product: Arc<Product>,
    descriptor: PluginDescriptor,
}

impl PluginFactoryImpl for Factory {
    fn plugin_count(&self) -> u32 {
        1
    }

    fn plugin_descriptor(&self, index: u32) -> Option<&PluginDescriptor> {
        (index == 0).then_some(&self.descriptor)
    }

    fn create_plugin<'a>(&'a self, host: HostInfo<'a>, id: &CStr) -> Option<PluginInstance<'a>> {
        let instance = |host| Instance::new(host, self.product.clone());
        (Some(id) == self.descriptor.id()).then(|| {
            PluginInstance::new::<Velour>(host, &self.descriptor, instance, MainThread::new)
        })
    }
}

struct ClapLibrary(PluginFactoryWrapper<Factory>);

impl Entry for ClapLibrary {
    fn new(_: Option<&CStr>) -> Result<Self, EntryLoadError> {
        silence_panics();
        let product = guarded(Product::of_this_library).ok().flatten().ok_or(EntryLoadError)?;
        let descriptor = PluginDescriptor::new(&product.id, &product.name)
            .with_vendor(VENDOR)
            .with_version(VERSION)
            .with_features([AUDIO_EFFECT, REVERB, STEREO]);
        Ok(Self(PluginFactoryWrapper::new(Factory { product: product.into(), descriptor })))
    }

    fn declare_factories<'a>(&'a self, builder: &mut EntryFactories<'a>) {
        builder.register_factory(&self.0);
    }
}

clack_plugin::clack_export_entry!(ClapLibrary);
