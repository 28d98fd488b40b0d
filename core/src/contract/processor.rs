//! The trait for signal processing that the built-in parts cannot express.

use std::any::Any;

use super::io::Io;
use super::smoothers::Smoothers;
use super::transport::Transport;

/// Signal processing that a node brings with it.
///
/// All methods run on the audio thread, and must not allocate, free, lock, log or do I/O.
pub trait Processor: Any + Send {
    /// Fills the outputs. The samples must not depend on how time is cut into calls.
    fn process(&mut self, io: Io<'_>);

    /// Clears its state.
    fn reset(&mut self) {}

    /// Becomes what it was when it was built, since time starts again from zero. Only a processor
    /// with a clock of its own, such as an oscillator's phase, needs more than [`Self::reset`].
    fn rewind(&mut self) {
        self.reset();
    }

    /// The largest magnitude in its state, if that can ring on by itself as a resonator's does. An
    /// automatic tail waits for it to die away, even while a gate hides it.
    fn level(&self) -> f32 {
        0.0
    }

    /// Copies what it can use of the state of the processor that it replaces in a reload, whose
    /// settings and width may differ. The engine fades between the two.
    fn inherit(&mut self, _old: &dyn Any) {}

    /// All its state, if it has a formula. That must start at zero.
    #[doc(hidden)]
    fn state(&mut self) -> &mut [f32] {
        &mut []
    }

    /// Is told where the song stands: before its first sample, and whenever that changes.
    #[doc(hidden)]
    fn locate(&mut self, _: &Transport) {}

    /// Moves its own clock on by samples that a sleeping engine leaves out. No ramp is under way.
    #[doc(hidden)]
    fn skip(&mut self, _samples: u64) {}

    /// Its smoothed settings, if it is a time-varying variant.
    #[doc(hidden)]
    fn smoothers(&mut self) -> Option<&mut Smoothers> {
        None
    }

    /// Whether a variant whose ramp has ended now computes exactly as its fixed part would.
    #[doc(hidden)]
    fn is_settled(&self) -> bool {
        true
    }
}
