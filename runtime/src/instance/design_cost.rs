//! What a param's new value costs in filter or room design, and so how often it is given one.

/// Less than one equaliser takes. Its solver jumps between designs, which only a long line hides.
const COSTLY_STEPS: f64 = 1e5;
/// Designing gets about a sixtieth of the time, and a step is about a nanosecond.
const PAUSE_PER_STEP_S: f64 = 60e-9;
const SHORTEST_PAUSE_S: f64 = 0.025;
const LONGEST_PAUSE_S: f64 = 0.15;
const SLOW_PAUSE_S: f64 = 0.1;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum DesignCost {
    Quick,
    Costly {
        steps: f64,
    },
    /// It would be heard if the other params waited for it.
    Slow,
}

impl DesignCost {
    pub const SLOW_STEPS: f64 = 6e6;

    pub fn of(steps: f64) -> Self {
        match steps {
            _ if steps > Self::SLOW_STEPS => Self::Slow,
            _ if steps > COSTLY_STEPS => Self::Costly { steps },
            _ => Self::Quick,
        }
    }

    /// The time between two values, where each is a design or a crossfade.
    pub fn pause_s(self) -> f64 {
        match self {
            Self::Quick => SHORTEST_PAUSE_S,
            Self::Costly { steps } => {
                (steps * PAUSE_PER_STEP_S).clamp(SHORTEST_PAUSE_S, LONGEST_PAUSE_S)
            }
            Self::Slow => SLOW_PAUSE_S,
        }
    }
}
