//! How channels are up- and downmixed, in every host.

use velour_core::Fault;
use velour_core::fault::counted;

use crate::notices::Notice;

/// The channels that are summed into one, each with its gain.
pub type MixRow = Vec<(usize, f64)>;

/// From `given` channels to `taken` ones.
#[derive(Clone, Copy)]
pub struct ChannelMap {
    pub given: usize,
    pub taken: usize,
}

impl ChannelMap {
    /// Into a patch. Mono feeds every channel, and several are averaged into one. Otherwise channels
    /// go in order, and those that are missing are silent.
    pub fn input_rows(self) -> impl Iterator<Item = MixRow> {
        (0..self.taken).map(move |channel| match (self.given, self.taken) {
            (1, _) | (_, 1) => self.average(),
            _ => (channel < self.given).then_some((channel, 1.0)).into_iter().collect(),
        })
    }

    /// Out of a patch or its bypass. Mono goes to the first two channels, and channels beyond the
    /// last wrap round.
    pub fn output_rows(self) -> impl Iterator<Item = MixRow> {
        (0..self.taken).map(move |channel| match (self.given, channel) {
            (1, 1) => vec![(0, 1.0)],
            // A sum would double a dry sound that is on both sides.
            _ if self.taken == 1 => self.average(),
            _ => (channel..self.given).step_by(self.taken).map(|own| (own, 1.0)).collect(),
        })
    }

    /// Refuses an input, called `name`, that would leave channels silent or unused.
    pub fn check_input(self, name: &str) -> Result<(), Fault> {
        let Self { given, taken } = self;
        if given == taken || given == 1 || taken <= 1 {
            return Ok(());
        }
        let taken = counted(taken, "channel");
        Err(Fault::new(format!("{name} has {given} channels, but the patch's inputs have {taken}"))
            .hint(format!("declare `input name: {given}`, or give one channel")))
    }

    /// What is lost of an input that is called `name`.
    pub fn input_notice(self, name: &str) -> Option<Notice> {
        let Self { given, taken } = self;
        match (given, taken) {
            (_, 0) | (1, _) => None,
            (2.., 1) => Some(Notice::Note(format!(
                "the {given} channels of {name} are averaged into the patch's one input channel"
            ))),
            _ if given < taken => Some(Notice::Warning(format!(
                "{name} has {given} of the patch's {taken} input channels; the rest are silent"
            ))),
            _ => (given > taken).then(|| {
                Notice::Warning(format!(
                    "{name} has {given} channels, of which the patch hears {taken}"
                ))
            }),
        }
    }

    /// The same for an output.
    pub fn output_notice(self, name: &str) -> Option<Notice> {
        let Self { given, taken } = self;
        let way = if taken == 1 { "averaged" } else { "summed" };
        (given > taken).then(|| {
            Notice::Warning(format!(
                "the patch's {given} output channels are {way} into {name}'s {taken}"
            ))
        })
    }

    fn average(self) -> MixRow {
        (0..self.given).map(|channel| (channel, 1.0 / self.given as f64)).collect()
    }
}

/// One sample of a [`MixRow`].
pub fn mix(row: &MixRow, frame: &[f32]) -> f32 {
    let terms = row.iter().map(|&(channel, gain)| gain * f64::from(frame[channel]));
    terms.reduce(|sum, term| sum + term).unwrap_or(0.0) as f32
}
