//! The audio thread's side of a reload. Nothing here allocates or frees.

use std::mem;

use super::specialized::Specialized;
use crate::engine::{BlowUp, Engine, ParamEvent};

/// The engines of one reload. Once it is spent it holds the retired ones, to be dropped elsewhere.
pub struct Swap {
    pub(super) fading: Option<Engine>,
    pub(super) fade_frames: usize,
    pub(super) settled: Engine,
}

/// An engine that can be given swaps, one at a time, each planned from the program of the last.
pub struct Reloadable {
    engine: Engine,
    swap: Option<Box<Swap>>,
    /// Zero once the swap is spent.
    frames_left: usize,
    /// Holds the general engine while a specialised one runs.
    parked: Option<Box<Specialized>>,
}

impl Reloadable {
    pub fn new(engine: Engine) -> Self {
        Self { engine, swap: None, frames_left: 0, parked: None }
    }

    pub fn engine(&self) -> &Engine {
        &self.engine
    }

    pub fn engine_mut(&mut self) -> &mut Engine {
        &mut self.engine
    }

    /// The general engine, even while it is parked.
    pub fn general(&self) -> &Engine {
        self.parked.as_ref().map_or(&self.engine, |parked| &parked.engine)
    }

    /// As [`Engine::follow`].
    pub fn follow(&mut self, event: &ParamEvent) -> u64 {
        self.engine.follow(event)
    }

    /// Whether a swap can begin: the last one is spent and has been taken, and the general engine runs.
    pub fn is_ready(&self) -> bool {
        self.swap.is_none() && self.parked.is_none()
    }

    pub fn is_specialized(&self) -> bool {
        self.parked.is_some()
    }

    /// Parks the running engine, and goes on with `special`. The variants that this lacks should be still.
    ///
    /// # Panics
    /// During a fade, or if it is specialised already.
    pub fn specialize(&mut self, special: Box<Specialized>) {
        assert!(self.frames_left == 0 && !self.is_specialized());
        let special = self.parked.insert(special);
        special.engine.borrow_state(&mut self.engine);
        mem::swap(&mut self.engine, &mut special.engine);
    }

    /// Goes on with the parked engine, if there is one. The result is to be dropped elsewhere.
    pub fn generalize(&mut self) -> Option<Box<Specialized>> {
        let mut parked = self.parked.take()?;
        mem::swap(&mut self.engine, &mut parked.engine);
        self.engine.reclaim_state(&mut parked.engine, &parked.dormant);
        Some(parked)
    }

    /// The frames until the fade is over.
    pub fn fade_frames_left(&self) -> usize {
        self.frames_left
    }

    /// # Panics
    /// Unless [`Self::is_ready`].
    pub fn begin(&mut self, swap: Box<Swap>) {
        assert!(self.is_ready());
        let swap = self.swap.insert(swap);
        self.frames_left = if swap.fading.is_some() { swap.fade_frames } else { 0 };
        swap_in(&mut self.engine, swap.fading.as_mut().unwrap_or(&mut swap.settled));
    }

    pub fn take_spent(&mut self) -> Option<Box<Swap>> {
        self.swap.take_if(|_| self.frames_left == 0)
    }

    /// As [`Engine::process`]. A part that blows up in a fade and is not in the new circuit belongs
    /// to the old one.
    pub fn process(&mut self, input: &[f32], output: &mut [f32]) -> Result<(), BlowUp> {
        if output.is_empty() {
            return Ok(());
        }
        let (inputs, outputs) = (self.engine.input_channels(), self.engine.output_channels());
        let fading = self.frames_left.min(output.len() / outputs);
        let (during, after) = output.split_at_mut(fading * outputs);
        if fading > 0 {
            self.engine.process(input, during).inspect_err(|_| after.fill(0.0))?;
            self.advance(fading);
        }
        self.engine.process(&input[fading * inputs..], after)
    }

    /// Forgets all sound, and ends any fade.
    pub fn reset(&mut self) {
        self.end_fade();
        self.engine.reset();
        self.parked.iter_mut().for_each(|parked| parked.engine.reset());
    }

    /// As [`Engine::rewind`], and ends any fade.
    pub fn rewind(&mut self) {
        self.end_fade();
        self.engine.rewind();
        self.parked.iter_mut().for_each(|parked| parked.engine.rewind());
    }

    /// Goes on with the new program at once.
    pub fn end_fade(&mut self) {
        if self.frames_left > 0 {
            self.advance(self.frames_left);
        }
    }

    fn advance(&mut self, frames: usize) {
        self.frames_left -= frames;
        if let Some(swap) = self.swap.as_mut().filter(|_| self.frames_left == 0) {
            swap_in(&mut self.engine, &mut swap.settled);
        }
    }
}

fn swap_in(running: &mut Engine, next: &mut Engine) {
    next.take_over(running);
    mem::swap(running, next);
}
