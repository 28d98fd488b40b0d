//! An active plug-in, and its buffers.

use clack_extensions::tail::{PluginTail, TailLength};
use clack_host::events::event_types::{ParamValueEvent, TransportEvent, TransportFlags};
use clack_host::prelude::*;
use clack_host::utils::{BeatTime, SecondsTime};

use super::LONGEST_BLOCK;
use super::calls::Host;

/// Of automation: a frame, a param and its position.
pub type Point = (usize, ClapId, f64);

pub struct Audio {
    processor: StartedPluginAudioProcessor<Host>,
    ports: (AudioPorts, AudioPorts),
    events: EventBuffer,
    /// By port, then by channel.
    pub inputs: Vec<Vec<Vec<f32>>>,
    pub outputs: Vec<Vec<f32>>,
    pub tempo: Option<f64>,
    /// It moves on with each block.
    pub song: Option<Song>,
    /// What the last block has returned.
    pub status: ProcessStatus,
    pub is_flagged_silent: bool,
    rate_hz: u32,
}

#[derive(Clone, Copy, Default)]
pub struct Song {
    pub seconds: f64,
    pub beats: f64,
    pub is_playing: bool,
}

impl Audio {
    pub(super) fn new(
        processor: StartedPluginAudioProcessor<Host>,
        inputs: &[usize],
        outputs: usize,
        rate_hz: u32,
    ) -> Self {
        let bus = |channels: usize| vec![vec![0.0; LONGEST_BLOCK]; channels];
        Self {
            processor,
            ports: (
                AudioPorts::with_capacity(inputs.iter().sum(), inputs.len()),
                AudioPorts::with_capacity(outputs, 1),
            ),
            events: EventBuffer::with_capacity(1024),
            inputs: inputs.iter().copied().map(bus).collect(),
            outputs: bus(outputs),
            tempo: None,
            song: None,
            status: ProcessStatus::Continue,
            is_flagged_silent: false,
            rate_hz,
        }
    }

    pub(super) fn stop(self) -> StoppedPluginAudioProcessor<Host> {
        self.processor.stop_processing()
    }

    /// One call, on the start of the buffers. This side of it does not allocate.
    pub fn process(&mut self, frames: usize, points: impl IntoIterator<Item = Point>) {
        self.events.clear();
        for (frame, id, position) in points {
            self.events.push(&ParamValueEvent::new(frame as u32, id, Pckn::match_all(), position));
        }
        let inputs = self.ports.0.with_input_buffers(self.inputs.iter_mut().map(|port| {
            let channels = port.iter_mut().map(|all| InputChannel::variable(&mut all[..frames]));
            AudioPortBuffer { latency: 0, channels: AudioPortBufferType::f32_input_only(channels) }
        }));
        let channels = self.outputs.iter_mut().map(|all| &mut all[..frames]);
        let channels = AudioPortBufferType::f32_output_only(channels);
        let mut outputs =
            self.ports.1.with_output_buffers([AudioPortBuffer { latency: 0, channels }]);
        let (events, transport) =
            (self.events.as_input(), self.tempo.map(|tempo| transport(tempo, self.song)));
        self.status = self
            .processor
            .process(
                &inputs,
                &mut outputs,
                &events,
                &mut OutputEvents::void(),
                None,
                transport.as_ref(),
            )
            .unwrap();
        self.is_flagged_silent = outputs.as_raw_buffers()[0].constant_mask & 1 != 0;
        if let Some((song, tempo)) =
            self.song.as_mut().filter(|song| song.is_playing).zip(self.tempo)
        {
            let seconds = frames as f64 / f64::from(self.rate_hz);
            (song.seconds, song.beats) =
                (song.seconds + seconds, song.beats + seconds * tempo / 60.0);
        }
    }

    /// As fast as it can, in blocks of each length in turn. Channels that `input` lacks are silent.
    pub fn run(&mut self, input: &[Vec<f64>], blocks: &[usize], points: &[Point]) -> Vec<Vec<f64>> {
        let (mut output, mut blocks) =
            (vec![Vec::new(); self.outputs.len()], blocks.iter().cycle());
        while let (start, left @ 1..) = (output[0].len(), input[0].len() - output[0].len()) {
            let frames = left.min(*blocks.next().unwrap());
            for (index, channel) in self.inputs.iter_mut().flatten().enumerate() {
                let sample = |frame| input.get(index).map_or(0.0, |all| all[start + frame] as f32);
                (0..frames).for_each(|frame| channel[frame] = sample(frame));
            }
            let due = points.iter().filter(|point| (start..start + frames).contains(&point.0));
            self.process(frames, due.map(|&(frame, id, position)| (frame - start, id, position)));
            for (all, channel) in output.iter_mut().zip(&self.outputs) {
                all.extend(channel[..frames].iter().map(|&sample| f64::from(sample)));
            }
        }
        output
    }

    pub fn reset(&mut self) {
        self.processor.reset();
    }

    pub fn tail(&mut self) -> TailLength {
        let plugin = self.processor.plugin_handle();
        plugin.get_extension::<PluginTail>().unwrap().get(&plugin)
    }

    pub fn take_new_tail(&mut self) -> bool {
        self.processor.access_handler_mut(|calls| std::mem::take(&mut calls.has_new_tail))
    }
}

fn transport(tempo: f64, song: Option<Song>) -> TransportEvent {
    let mut flags = TransportFlags::HAS_TEMPO;
    flags.set(
        TransportFlags::HAS_BEATS_TIMELINE | TransportFlags::HAS_SECONDS_TIMELINE,
        song.is_some(),
    );
    let Song { seconds, beats, is_playing } = song.unwrap_or_default();
    flags.set(TransportFlags::IS_PLAYING, is_playing);
    TransportEvent {
        header: Default::default(),
        flags,
        song_pos_beats: BeatTime::from_float(beats),
        song_pos_seconds: SecondsTime::from_float(seconds),
        tempo,
        tempo_inc: 0.0,
        loop_start_beats: Default::default(),
        loop_end_beats: Default::default(),
        loop_start_seconds: Default::default(),
        loop_end_seconds: Default::default(),
        bar_start: Default::default(),
        bar_number: 0,
        time_signature_numerator: 4,
        time_signature_denominator: 4,
    }
}
