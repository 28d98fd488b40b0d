//! The buses, and the layouts that a host can choose among.

use std::sync::atomic::Ordering::Relaxed;

use clack_extensions::audio_ports::{
    AudioPortFlags, AudioPortInfo, AudioPortInfoWriter, AudioPortType, PluginAudioPortsImpl,
};
use clack_extensions::audio_ports_activation::{
    PluginAudioPortsActivationImpl, PluginAudioPortsActivationSetImpl, SampleSize,
};
use clack_extensions::audio_ports_config::{
    AudioPortConfigWriter, AudioPortsConfiguration, MainPortInfo, PluginAudioPortsConfigImpl,
};
use clack_plugin::prelude::*;
use velour_runtime::io_layout::Buses;

use super::audio::AudioThread;
use super::main_thread::MainThread;

/// Channels in and out. Projects store a layout's place here, after the plug-in's own at 0.
const LAYOUTS: [(usize, usize); 10] =
    [(1, 1), (1, 2), (2, 2), (2, 4), (4, 4), (6, 6), (8, 8), (9, 9), (12, 12), (16, 16)];

impl MainThread<'_> {
    fn layout(&self, index: u32) -> Option<Buses> {
        let Some(index) = index.checked_sub(1) else { return Some(self.effect.buses) };
        LAYOUTS.get(index as usize).map(|&(main, outputs)| Buses {
            main,
            outputs,
            ..self.effect.buses
        })
    }
}

fn port(channels: usize) -> MainPortInfo<'static> {
    MainPortInfo {
        channel_count: channels as u32,
        port_type: AudioPortType::from_channel_count(channels as u32),
    }
}

fn input_ports(buses: Buses) -> u32 {
    1 + u32::from(buses.side > 0)
}

impl PluginAudioPortsImpl for MainThread<'_> {
    fn count(&self, is_input: bool) -> u32 {
        if is_input { input_ports(self.buses.get()) } else { 1 }
    }

    fn get(&self, index: u32, is_input: bool, writer: &mut AudioPortInfoWriter) {
        let buses = self.buses.get();
        let (name, channels, flags) = match (is_input, index) {
            (true, 0) => ("Input", buses.main, AudioPortFlags::IS_MAIN),
            (true, 1) if buses.side > 0 => ("Side chain", buses.side, AudioPortFlags::empty()),
            (false, 0) => ("Output", buses.outputs, AudioPortFlags::IS_MAIN),
            _ => return,
        };
        let MainPortInfo { channel_count, port_type } = port(channels);
        let in_place_pair = (index == 0 && buses.main == buses.outputs).then_some(ClapId::new(0));
        writer.set(&AudioPortInfo {
            id: ClapId::new(index),
            name: name.as_bytes(),
            channel_count,
            flags,
            port_type,
            in_place_pair,
        });
    }
}

impl PluginAudioPortsActivationImpl for MainThread<'_> {
    fn can_activate_while_processing(&self) -> bool {
        false
    }
}

impl PluginAudioPortsActivationSetImpl for MainThread<'_> {
    fn set_active(&self, is_input: bool, port: u32, is_active: bool, _: SampleSize) -> bool {
        if is_input && port == 1 {
            self.instance.is_side_chain_off.store(!is_active, Relaxed);
            self.effect.shared.side_chain.is_connected.store(is_active, Relaxed);
        }
        port < PluginAudioPortsImpl::count(self, is_input)
    }
}

impl PluginAudioPortsActivationSetImpl for AudioThread<'_> {
    fn set_active(&self, _: bool, _: u32, _: bool, _: SampleSize) -> bool {
        false
    }
}

impl PluginAudioPortsConfigImpl for MainThread<'_> {
    fn count(&self) -> u32 {
        1 + LAYOUTS.len() as u32
    }

    fn get(&self, index: u32, writer: &mut AudioPortConfigWriter) {
        let Some(buses) = self.layout(index) else { return };
        let name = format!(
            "{} in, {} out{}",
            buses.main,
            buses.outputs,
            if index == 0 { " (default)" } else { "" }
        );
        writer.write(&AudioPortsConfiguration {
            id: ClapId::new(index),
            name: name.as_bytes(),
            input_port_count: input_ports(buses),
            output_port_count: 1,
            main_input: Some(port(buses.main)),
            main_output: Some(port(buses.outputs)),
        });
    }

    fn select(&self, id: ClapId) -> Result<(), PluginError> {
        let buses = self.layout(id.get()).filter(|_| !self.is_active.get());
        self.buses.set(buses.ok_or(PluginError::Message("that layout cannot be chosen now"))?);
        Ok(())
    }
}
