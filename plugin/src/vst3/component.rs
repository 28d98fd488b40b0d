//! An instance's life, buses and state.

use std::sync::atomic::Ordering::Relaxed;

use vst3::ComRef;
use vst3::Steinberg::Vst::{
    BusDirection, BusDirections_, BusInfo, BusInfo_, BusType, BusTypes_, IComponentTrait, IoMode,
    MediaType, MediaTypes_, RoutingInfo,
};
use vst3::Steinberg::{
    FUnknown, IBStream, IBStreamTrait, IPluginBaseTrait, TBool, TUID, kInvalidArgument,
    kNotImplemented, kResultOk, tresult,
};

use super::automation::ParamPoints;
use super::instance::Instance;
use super::outcome;
use super::text::wide;
use crate::adapter::TrackLayout;
use crate::guard::lock;

const AUDIO: MediaType = MediaTypes_::kAudio as MediaType;
const INPUT: BusDirection = BusDirections_::kInput as BusDirection;
const CHUNK_BYTES: usize = 1 << 16;

impl IPluginBaseTrait for Instance {
    unsafe fn initialize(&self, context: *mut FUnknown) -> tresult {
        // Hosts lend a run loop here, to the factory, or only to a window.
        let run_loop = unsafe { ComRef::from_raw(context) }.and_then(|context| context.cast());
        if run_loop.is_some() {
            *lock(&self.host.run_loop) = run_loop;
        }
        *lock(&self.host.main_thread) = Some(std::thread::current().id());
        *lock(&self.timer) = self.host.start_timer();
        kResultOk
    }

    unsafe fn terminate(&self) -> tresult {
        *lock(&self.timer) = None;
        *lock(&self.host.handler) = None;
        *lock(&self.host.run_loop) = None;
        kResultOk
    }
}

impl IComponentTrait for Instance {
    unsafe fn getControllerClassId(&self, _: *mut TUID) -> tresult {
        kNotImplemented
    }

    unsafe fn setIoMode(&self, _: IoMode) -> tresult {
        kNotImplemented
    }

    unsafe fn getBusCount(&self, media: MediaType, direction: BusDirection) -> i32 {
        if media == AUDIO { lock(&self.speakers).of(direction).len() as i32 } else { 0 }
    }

    unsafe fn getBusInfo(
        &self,
        media: MediaType,
        direction: BusDirection,
        index: i32,
        info: *mut BusInfo,
    ) -> tresult {
        let speakers = lock(&self.speakers).of(direction).get(index as usize).copied();
        let (Some(speakers), AUDIO, false) = (speakers, media, info.is_null()) else {
            return kInvalidArgument;
        };
        let (name, kind, flags) = match (direction, index) {
            (INPUT, 1) => ("Side chain", BusTypes_::kAux, 0),
            (INPUT, _) => ("Input", BusTypes_::kMain, BusInfo_::BusFlags_::kDefaultActive),
            _ => ("Output", BusTypes_::kMain, BusInfo_::BusFlags_::kDefaultActive),
        };
        let bus = BusInfo {
            mediaType: media,
            direction,
            channelCount: speakers.count_ones() as i32,
            name: wide(name),
            busType: kind as BusType,
            flags: flags as _,
        };
        unsafe { info.write(bus) };
        kResultOk
    }

    unsafe fn getRoutingInfo(&self, _: *mut RoutingInfo, _: *mut RoutingInfo) -> tresult {
        kNotImplemented
    }

    unsafe fn activateBus(
        &self,
        media: MediaType,
        direction: BusDirection,
        index: i32,
        state: TBool,
    ) -> tresult {
        let exists =
            media == AUDIO && lock(&self.speakers).of(direction).get(index as usize).is_some();
        if exists && (direction, index) == (INPUT, 1) {
            self.is_side_chain_off.store(state == 0, Relaxed);
            self.effect.shared.side_chain.is_connected.store(state != 0, Relaxed);
        }
        if exists { kResultOk } else { kInvalidArgument }
    }

    unsafe fn setActive(&self, state: TBool) -> tresult {
        let mut playing = lock(&self.playing);
        *playing = None;
        if state == 0 {
            self.effect.deactivate();
        } else {
            let track = TrackLayout {
                rate_hz: self.rate_hz.load(Relaxed),
                buses: lock(&self.speakers).buses(),
            };
            *playing = self.effect.activate(track).map(|player| (player, ParamPoints::new()));
        }
        self.is_active.store(playing.is_some(), Relaxed);
        outcome(state == 0 || playing.is_some())
    }

    unsafe fn setState(&self, stream: *mut IBStream) -> tresult {
        let Some(stream) = (unsafe { ComRef::from_raw(stream) }) else { return kInvalidArgument };
        let (mut state, mut chunk) = (Vec::new(), vec![0; CHUNK_BYTES]);
        loop {
            // Hosts differ in the result of a read at the end, so only its length counts.
            let mut length = 0;
            unsafe { stream.read(chunk.as_mut_ptr().cast(), CHUNK_BYTES as i32, &raw mut length) };
            let Some(read @ [_, ..]) = chunk.get(..length as usize) else { break };
            state.extend_from_slice(read);
        }
        let is_read = self.effect.load(&state);
        self.host.tell_if_on_main_thread();
        outcome(is_read)
    }

    unsafe fn getState(&self, stream: *mut IBStream) -> tresult {
        let (Some(stream), Some(mut state)) =
            (unsafe { ComRef::from_raw(stream) }, self.effect.save(true))
        else {
            return outcome(false);
        };
        let mut rest = &mut state[..];
        while !rest.is_empty() {
            let (most, mut length) = (rest.len().min(1 << 30) as i32, 0);
            let result = unsafe { stream.write(rest.as_mut_ptr().cast(), most, &raw mut length) };
            if result != kResultOk || !(1..=most).contains(&length) {
                return outcome(false);
            }
            rest = &mut rest[length as usize..];
        }
        kResultOk
    }
}
