//! An instance's sound.

use std::sync::atomic::Ordering::Relaxed;

use vst3::ComRef;
use vst3::Steinberg::Vst::{
    AudioBusBuffers, BusDirection, IAudioProcessorTrait, IComponentTrait,
    IProcessContextRequirements_, IProcessContextRequirementsTrait, ProcessContext,
    ProcessContext_, ProcessData, ProcessModes_, ProcessSetup, SpeakerArrangement,
    SymbolicSampleSizes_, kInfiniteTail,
};
use vst3::Steinberg::{TBool, kInvalidArgument, kResultOk, tresult};

use super::instance::Instance;
use super::outcome;
use crate::buffers::{Bus, HostBuffers};
use crate::effect::{Activity, Change, HostTransport, Mode, whole_rate_hz};
use crate::guard::lock;

const SINGLE_PRECISION: i32 = SymbolicSampleSizes_::kSample32 as _;
const OFFLINE: i32 = ProcessModes_::kOffline as _;
const PREFETCH: i32 = ProcessModes_::kPrefetch as _;

/// # Safety
/// `first` is null, or points to `count` items.
unsafe fn items<'a, T>(first: *const T, count: i32) -> &'a [T] {
    if first.is_null() {
        &[]
    } else {
        unsafe { std::slice::from_raw_parts(first, count.max(0) as usize) }
    }
}

impl IAudioProcessorTrait for Instance {
    unsafe fn setBusArrangements(
        &self,
        inputs: *mut SpeakerArrangement,
        input_count: i32,
        outputs: *mut SpeakerArrangement,
        output_count: i32,
    ) -> tresult {
        let (inputs, outputs) =
            unsafe { (items(inputs, input_count), items(outputs, output_count)) };
        outcome(!self.is_active.load(Relaxed) && lock(&self.speakers).choose(inputs, outputs))
    }

    unsafe fn getBusArrangement(
        &self,
        direction: BusDirection,
        index: i32,
        speakers: *mut SpeakerArrangement,
    ) -> tresult {
        let own = lock(&self.speakers).of(direction).get(index as usize).copied();
        let Some(own) = own.filter(|_| !speakers.is_null()) else { return kInvalidArgument };
        unsafe { speakers.write(own) };
        kResultOk
    }

    unsafe fn canProcessSampleSize(&self, size: i32) -> tresult {
        outcome(size == SINGLE_PRECISION)
    }

    unsafe fn getLatencySamples(&self) -> u32 {
        if !self.is_active.load(Relaxed) {
            self.effect.prepare(self.rate_hz.load(Relaxed));
        }
        let frames = self.effect.latency_frames();
        self.host.latency_frames.store(frames, Relaxed);
        frames
    }

    unsafe fn setupProcessing(&self, setup: *mut ProcessSetup) -> tresult {
        let setup =
            unsafe { setup.as_ref() }.filter(|setup| setup.symbolicSampleSize == SINGLE_PRECISION);
        let Some((setup, rate_hz)) =
            setup.and_then(|setup| Some((setup, whole_rate_hz(setup.sampleRate)?)))
        else {
            return outcome(false);
        };
        self.is_offline.store(setup.processMode == OFFLINE, Relaxed);
        let is_new = self.rate_hz.swap(rate_hz, Relaxed) != rate_hz;
        // A host should deactivate first. One that does not must not get the wrong pitch.
        if is_new && self.is_active.load(Relaxed) {
            unsafe { self.setActive(1) }
        } else {
            kResultOk
        }
    }

    unsafe fn setProcessing(&self, state: TBool) -> tresult {
        self.wants_reset.fetch_or(state == 0, Relaxed);
        kResultOk
    }

    unsafe fn process(&self, data: *mut ProcessData) -> tresult {
        let data = unsafe { data.as_ref() }
            .filter(|data| data.numSamples == 0 || data.symbolicSampleSize == SINGLE_PRECISION);
        let Some(data) = data else { return kInvalidArgument };
        let buffers = unsafe { self.buffers(data) };
        let mut playing = self.playing.try_lock();
        let Ok(Some((player, automation))) = playing.as_deref_mut() else {
            buffers.silence(0..buffers.frames());
            return kResultOk;
        };
        if self.wants_reset.swap(false, Relaxed) {
            player.reset();
        }
        let mode = match data.processMode {
            mode if mode == OFFLINE || self.is_offline.load(Relaxed) => Mode::Offline,
            PREFETCH => Mode::RealTime,
            // A host that does not announce its bounces says `kRealtime` in them too.
            _ => Mode::Unknown,
        };
        let context = unsafe { data.processContext.as_ref() };
        let first = context.map(|context| (0, transport(context, player.track().rate_hz)));
        let changes =
            automation.read(&self.effect, unsafe { ComRef::from_raw(data.inputParameterChanges) });
        let activity = player.process(&buffers, mode, first.into_iter().chain(changes));
        if let Some(bus) = unsafe { data.outputs.as_mut() }.filter(|_| data.numOutputs > 0) {
            let all = u64::MAX.checked_shr(64 - bus.numChannels.clamp(0, 64) as u32).unwrap_or(0);
            bus.silenceFlags = if activity == Activity::Sounding { 0 } else { all };
        }
        kResultOk
    }

    unsafe fn getTailSamples(&self) -> u32 {
        self.effect.shared.tail_analyser.want_tail();
        self.effect.tail_frames(self.rate_hz.load(Relaxed)).unwrap_or(kInfiniteTail)
    }
}

impl IProcessContextRequirementsTrait for Instance {
    unsafe fn getProcessContextRequirements(&self) -> u32 {
        use IProcessContextRequirements_::Flags_::{
            kNeedProjectTimeMusic, kNeedTempo, kNeedTransportState,
        };
        (kNeedTempo | kNeedProjectTimeMusic | kNeedTransportState) as _
    }
}

fn transport(context: &ProcessContext, rate_hz: u32) -> Change {
    use ProcessContext_::StatesAndFlags_::{kPlaying, kProjectTimeMusicValid, kTempoValid};
    // The flags are signed on Windows.
    let has = |flag| i64::from(context.state) & i64::from(flag) != 0;
    Change::Transport(HostTransport {
        is_playing: has(kPlaying),
        song_s: Some(context.projectTimeSamples as f64 / f64::from(rate_hz)),
        beats: has(kProjectTimeMusicValid).then_some(context.projectTimeMusic),
        tempo_bpm: has(kTempoValid).then_some(context.tempo),
    })
}

impl Instance {
    /// # Safety
    /// `data` is that of the present call, in single precision.
    unsafe fn buffers<'a>(&self, data: &'a ProcessData) -> HostBuffers<'a> {
        unsafe {
            let (inputs, outputs) =
                (items(data.inputs, data.numInputs), items(data.outputs, data.numOutputs));
            let bus = |bus: &AudioBusBuffers| {
                Bus::new(bus.__field0.channelBuffers32, bus.numChannels.max(0) as usize)
            };
            let side = inputs.get(1).filter(|_| !self.is_side_chain_off.load(Relaxed));
            let [main, side, output] =
                [inputs.first(), side, outputs.first()].map(|own| own.map(bus).unwrap_or_default());
            HostBuffers::new(main, side, output, data.numSamples.max(0) as usize)
        }
    }
}
