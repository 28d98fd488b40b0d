//! The speakers of each bus. Any are taken, and only their number matters.

use velour_runtime::io_layout::Buses;
use vst3::Steinberg::Vst::{BusDirection, BusDirections_, SpeakerArr, SpeakerArrangement};

/// The main bus and the side chain, if there is one; then the output.
pub struct SpeakerArrangements {
    inputs: Vec<SpeakerArrangement>,
    outputs: Vec<SpeakerArrangement>,
}

impl SpeakerArrangements {
    pub fn new(buses: Buses) -> Self {
        let speakers = |channels: usize| match channels {
            1 => SpeakerArr::kMono,
            4 => SpeakerArr::k40Music,
            _ => u64::MAX >> (64 - channels.min(64)),
        };
        let inputs = [buses.main, buses.side].into_iter().filter(|&channels| channels > 0);
        Self { inputs: inputs.map(speakers).collect(), outputs: vec![speakers(buses.outputs)] }
    }

    pub fn of(&self, direction: BusDirection) -> &[SpeakerArrangement] {
        if direction == BusDirections_::kInput as BusDirection {
            &self.inputs
        } else {
            &self.outputs
        }
    }

    /// A host may leave out the side chain.
    pub fn choose(
        &mut self,
        inputs: &[SpeakerArrangement],
        outputs: &[SpeakerArrangement],
    ) -> bool {
        let has_main = |buses: &[SpeakerArrangement]| buses.first().is_some_and(|&main| main != 0);
        let is_possible = inputs.len() <= self.inputs.len()
            && outputs.len() == 1
            && has_main(inputs)
            && has_main(outputs);
        if is_possible {
            self.inputs[..inputs.len()].copy_from_slice(inputs);
            self.outputs = outputs.into();
        }
        is_possible
    }

    pub fn buses(&self) -> Buses {
        let count = |speakers: Option<&SpeakerArrangement>| {
            speakers.map_or(0, |speakers| speakers.count_ones() as usize)
        };
        Buses {
            main: count(self.inputs.first()),
            side: count(self.inputs.get(1)),
            outputs: count(self.outputs.first()),
        }
    }
}
