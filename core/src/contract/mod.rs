//! The node contract: the traits that a node implements, and the buffers that it is given.

mod io;
mod peak;
mod processor;
mod ring;
mod simd;
mod smoothers;
mod smoothstep;
mod tap;
mod tile;
mod transport;

pub use io::{AlignedBuffer, Inputs, Io, MAX_FRAMES, Outputs};
pub(crate) use io::{Buffers, Chunk};
pub use peak::{are_finite, peak};
pub use processor::Processor;
pub(crate) use ring::{RingBuffer, RingCursor, SPARE_HISTORY_S};
pub use simd::{Floats, InstructionSet, LANES, fused, lanes_of};
pub(crate) use simd::{native_lanes, without_denormals};
pub(crate) use smoothers::MAX_DELAY_SPEED;
pub use smoothers::{RampShape, RampWeights, Smoother, Smoothers};
pub use smoothstep::smoothstep;
pub use tap::{Line, Lines, Tap};
pub(crate) use tile::{OVERRUN, TILE, span, store};
#[doc(hidden)]
pub use transport::{MusicalTime, Transport};
