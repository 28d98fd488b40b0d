//! An instance's sound.

use std::sync::atomic::Ordering::Relaxed;

use vst3::ComRef;
use vst3::Steinberg::Vst::{
    AudioBusBuffers, BusDirection, IAudioProcessorTrait, IComponentTrait,
    IProcessContextRequirements_, IProcessContextRequirementsTrait, ProcessContext_, ProcessData,
    ProcessModes_, ProcessSetup, SpeakerArrangement, SymbolicSampleSizes_, kInfiniteTail,
};
use vst3::Steinberg::{TBool, kInvalidArgument, kResultOk, tresult};

use super::instance::Instance;
use super::outcome;
use crate::buffers::{Bus, HostBuffers};
use crate::effect::{Change, Mode, whole_rate_hz};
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
            buffers.silence();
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
        // The flag is signed on Windows.
        let tempo_flag = i64::from(ProcessContext_::StatesAndFlags_::kTempoValid);
        let has_tempo = |state: u32| i64::from(state) & tempo_flag != 0;
        let context =
            unsafe { data.processContext.as_ref() }.filter(|context| has_tempo(context.state));
        let tempo = context.map(|context| (0, Change::Tempo(context.tempo)));
        let changes =
            automation.read(&self.effect, unsafe { ComRef::from_raw(data.inputParameterChanges) });
        player.process(&buffers, mode, tempo.into_iter().chain(changes));
        kResultOk
    }

    unsafe fn getTailSamples(&self) -> u32 {
        self.effect.shared.tail_analyser.want_tail();
        self.effect.tail_frames(self.rate_hz.load(Relaxed)).unwrap_or(kInfiniteTail)
    }
}

impl IProcessContextRequirementsTrait for Instance {
    unsafe fn getProcessContextRequirements(&self) -> u32 {
        IProcessContextRequirements_::Flags_::kNeedTempo as _
    }
}

impl Instance {
    /// # Safety
    /// `data` is that of the present call, in single precision.
    unsafe fn buffers<'a>(&self, data: &'a ProcessData) -> HostBuffers<'a> {
        unsafe {
            if data.numOutputs > 0 && !data.outputs.is_null() {
                (*data.outputs).silenceFlags = 0;
            }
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
