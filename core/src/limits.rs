//! Bounds on what a patch may ask for. Each is far above real use, and passing one is an error.

use std::ops::RangeInclusive;

use crate::Fault;

/// Channels of one signal, and of all a patch's inputs or outputs together.
pub const CHANNELS: usize = 1024;
/// Nodes in a patch, counting operators and names.
pub const NODES: usize = 500_000;
/// Channels summed over every signal in a patch.
pub const TOTAL_CHANNELS: usize = 2_000_000;
/// Values in a list, counting those of the lists inside it.
pub const LIST_VALUES: usize = 1_100_000;
/// Lists inside lists.
pub const LIST_DEPTH: usize = 16;
/// The rate of a patch or a file, in hertz.
pub const RATE_HZ: RangeInclusive<u32> = 1_000..=768_000;
/// How far above or below the patch's sample rate a signal may run.
pub const RATE_FACTOR: u64 = 256;
/// Samples in one channel of a delay or a response.
pub const SAMPLES: usize = 1 << 26;
/// Memory of all of a patch's nodes, delays, filters and convolutions.
pub const STATE_BYTES: usize = 768 << 20;
/// About the least that a node takes in the graph, the circuit and the engine together.
pub const NODE_BYTES: usize = 1 << 10;

/// The work of designing responses, matrices and filters, for a patch's functions and for its
/// nodes. Each counts its steps, of about a nanosecond, before it takes them.
pub const DESIGN_STEPS: f64 = 1.8e9;

/// The steps of design so far.
#[derive(Clone, Copy, Debug, Default)]
pub struct Effort(pub f64);

impl Effort {
    pub fn spend(&mut self, steps: f64) -> Result<(), Fault> {
        self.0 += steps;
        if self.0 > DESIGN_STEPS {
            let fault = Fault::new("with this the patch takes more work to design than the limit");
            return Err(fault.hint(
                "use fewer or smaller ones, or write the result to a file with `velour ir`",
            ));
        }
        Ok(())
    }

    pub fn is_used_up(self) -> bool {
        self.0 > DESIGN_STEPS
    }
}
