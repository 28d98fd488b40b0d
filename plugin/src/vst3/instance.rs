//! The object that the host holds.

use std::sync::atomic::{AtomicBool, AtomicU32};
use std::sync::{Arc, Mutex};

use vst3::ComPtr;
use vst3::Steinberg::Linux::IRunLoop;

use super::automation::ParamPoints;
use super::buses::SpeakerArrangements;
use super::host::VstHost;
use super::timer::Timer;
use crate::effect::{Effect, Player};
use crate::product::Product;

/// Some hosts activate it and set its state on other threads than the main one.
pub struct Instance {
    pub timer: Mutex<Option<Timer>>,
    pub host: Arc<VstHost>,
    pub speakers: Mutex<SpeakerArrangements>,
    pub rate_hz: AtomicU32,
    pub is_active: AtomicBool,
    pub is_side_chain_off: AtomicBool,
    pub is_offline: AtomicBool,
    pub wants_reset: AtomicBool,
    /// The audio thread only tries this lock, which is taken elsewhere only while it must not process.
    pub playing: Mutex<Option<(Player, ParamPoints)>>,
    pub effect: Arc<Effect>,
}

impl Instance {
    /// `run_loop` is the one that the host has given the factory.
    pub fn new(product: Arc<Product>, run_loop: Option<ComPtr<IRunLoop>>) -> Option<Self> {
        let (rate_hz, effect) = (product.rate_hz.into(), Arc::new(Effect::new(product, None)?));
        let (timer, is_active, is_side_chain_off, is_offline, wants_reset, playing) =
            Default::default();
        Some(Self {
            timer,
            host: VstHost::new(effect.clone(), run_loop).into(),
            speakers: SpeakerArrangements::new(effect.buses).into(),
            rate_hz,
            is_active,
            is_side_chain_off,
            is_offline,
            wants_reset,
            playing,
            effect,
        })
    }
}
