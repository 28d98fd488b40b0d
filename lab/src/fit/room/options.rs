//! What a user can choose of a room's fit.

use velour_core::Fault;

const LINES: [usize; 5] = [8, 16, 32, 64, 128];
/// A shorter recording would not hold the direct sound.
const SHORTEST_EARLY_S: f64 = 0.005;
const LONGEST_EARLY_S: f64 = 2.0;

#[derive(Clone, Copy, Debug)]
pub struct RoomOptions {
    /// Of the slow network.
    pub(super) lines: usize,
    /// How much of the recording the patch keeps.
    pub(super) early_s: f64,
}

impl Default for RoomOptions {
    fn default() -> Self {
        Self { lines: 32, early_s: 0.1 }
    }
}

impl RoomOptions {
    pub fn with_lines(self, lines: i64) -> Result<Self, Fault> {
        match usize::try_from(lines) {
            Ok(lines) if LINES.contains(&lines) => Ok(Self { lines, ..self }),
            _ => Err(Fault::new(format!("a fit can have 8, 16, 32, 64 or 128 lines, not {lines}"))),
        }
    }

    pub fn with_early_length(self, early_s: f64) -> Result<Self, Fault> {
        if early_s != 0.0 && !(SHORTEST_EARLY_S..=LONGEST_EARLY_S).contains(&early_s) {
            return Err(Fault::new(format!(
                "the early length is 0, or from {} ms to {LONGEST_EARLY_S} s",
                SHORTEST_EARLY_S * 1e3
            )));
        }
        Ok(Self { early_s, ..self })
    }

    pub fn has_recording(self) -> bool {
        self.early_s > 0.0
    }
}
