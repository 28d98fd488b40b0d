//! An instance on the audio thread.

use std::sync::atomic::Ordering::Relaxed;

use clack_extensions::params::PluginAudioProcessorParams;
use clack_extensions::tail::HostTail;
use clack_plugin::prelude::*;

use super::main_thread::{Instance, MainThread};
use super::params::{change, tell_gestures, transport};
use crate::buffers::{Bus, HostBuffers};
use crate::effect::{Activity, Mode, Player};

pub struct AudioThread<'a> {
    host: HostAudioProcessorHandle<'a>,
    host_tail: Option<HostTail>,
    instance: &'a Instance,
    player: Player,
    /// As the host last heard of it.
    tail_frames: Option<u32>,
}

impl AudioThread<'_> {
    fn run(
        &mut self,
        buffers: &HostBuffers<'_>,
        process: Option<Process>,
        input: &InputEvents,
        output: &mut OutputEvents,
    ) -> Activity {
        let effect = &self.instance.effect;
        let mode = match self.instance.has_render_mode.load(Relaxed) {
            true if self.instance.is_offline.load(Relaxed) => Mode::Offline,
            true => Mode::RealTime,
            false => Mode::Unknown,
        };
        let first =
            process.and_then(|process| process.transport).map(|event| (0, transport(event)));
        let changes = input
            .iter()
            .filter_map(|event| Some((event.header().time() as usize, change(effect, event)?)));
        tell_gestures(effect, output);
        self.player.process(buffers, mode, first.into_iter().chain(changes))
    }
}

impl<'a> PluginAudioProcessor<'a, Instance, MainThread<'a>> for AudioThread<'a> {
    fn activate(
        host: HostAudioProcessorHandle<'a>,
        main_thread: &MainThread<'a>,
        instance: &'a Instance,
        configuration: PluginAudioConfiguration,
    ) -> Result<Self, PluginError> {
        let player = main_thread.activate(configuration.sample_rate);
        let player = player.ok_or(PluginError::Message("the patch cannot run at this rate"))?;
        let tail_frames = instance.effect.tail_frames(player.track().rate_hz);
        Ok(Self { host_tail: host.get_extension(), host, instance, player, tail_frames })
    }

    fn process(
        &mut self,
        process: Process,
        mut audio: Audio,
        events: Events,
    ) -> Result<ProcessStatus, PluginError> {
        let frames = audio.frames_count() as usize;
        let (inputs, outputs) = audio.raw_buffers();
        // SAFETY: CLAP has the host keep these channels, of `frames` each, for the length of this call.
        #[expect(unsafe_code)]
        let buffers = unsafe {
            let side = inputs.get(1).filter(|_| !self.instance.is_side_chain_off.load(Relaxed));
            let [main, side, output] = [inputs.first(), side, outputs.first()].map(|port| {
                port.map_or(Bus::default(), |port| {
                    Bus::new(port.data32, port.channel_count as usize)
                })
            });
            HostBuffers::new(main, side, output, frames)
        };
        let activity = self.run(&buffers, Some(process), events.input, events.output);
        let constant_mask = if activity == Activity::Sounding { 0 } else { u64::MAX };
        outputs.iter_mut().for_each(|port| port.constant_mask = constant_mask);
        let tail_frames = self.instance.effect.tail_frames(self.player.track().rate_hz);
        if std::mem::replace(&mut self.tail_frames, tail_frames) != tail_frames {
            self.host_tail.iter().for_each(|tail| tail.changed(&mut self.host));
        }
        // The tail is that of an impulse, and a patch that is not linear may sound for longer.
        Ok(if activity == Activity::Asleep {
            ProcessStatus::Sleep
        } else {
            ProcessStatus::Continue
        })
    }

    fn deactivate(self, main_thread: &MainThread<'a>) {
        main_thread.deactivate(self.player);
    }

    fn reset(&mut self) {
        self.player.reset();
    }
}

impl PluginAudioProcessorParams for AudioThread<'_> {
    fn flush(&mut self, input: &InputEvents, output: &mut OutputEvents) {
        self.run(&HostBuffers::default(), None, input, output);
    }
}
