//! Fits a patch to a host's channels, which stay the same while its ports are edited.

use velour_core::circuit::Routing;
use velour_core::{Fault, Program};
use velour_files::notices::Notice;
use velour_files::stream::channel_map::{ChannelMap, MixRow};
use velour_files::stream::fallbacks::{connected_channels, required_channels, with_fallbacks};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HostKind {
    /// An input that would leave channels silent or unused is an error.
    File,
    /// Another program, whose channels are used as a file's are.
    Program,
    /// A sound card, whose surplus inputs are left unconnected.
    Device,
    /// A track in a DAW. Its main bus feeds a patch's first input, and its side chain all the others.
    Track,
}

/// Channel counts. In a frame of input, the side chain's channels follow the main ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Buses {
    pub main: usize,
    pub side: usize,
    pub outputs: usize,
}

impl Buses {
    /// The channels of the patch's own ports.
    pub fn of(program: &Program) -> Self {
        let circuit = program.circuit();
        let main = program.graph().inputs().first().map_or(0, |port| port.width);
        Self { main, side: circuit.input_channels - main, outputs: circuit.output_channels }
    }

    pub fn inputs(self) -> usize {
        self.main + self.side
    }
}

/// The channels outside a patch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct IoLayout {
    pub host: HostKind,
    pub buses: Buses,
}

impl IoLayout {
    /// For a host with no side chain.
    pub fn new(host: HostKind, inputs: usize, outputs: usize) -> Self {
        Self { host, buses: Buses { main: inputs, side: 0, outputs } }
    }

    pub fn check(self, program: &Program) -> Result<(), Fault> {
        match self.host {
            HostKind::File | HostKind::Program => self.maps(program)[0].check_input("the input"),
            HostKind::Device | HostKind::Track => Ok(()),
        }
    }

    pub fn fit(self, program: &Program) -> Result<Program, Fault> {
        self.check(program)?;
        let [main, side, outputs] = self.maps(program);
        let is_same = [main, side, outputs].iter().all(|map| map.given == map.taken);
        if is_same && self.buses.inputs() == program.circuit().input_channels {
            return Ok(program.clone());
        }
        let after_main = |row: MixRow| -> MixRow {
            row.into_iter().map(|(channel, gain)| (self.buses.main + channel, gain)).collect()
        };
        let rows = main.input_rows().chain(side.input_rows().map(after_main));
        let connected = main.taken + if side.given > 0 { side.taken } else { 0 };
        Ok(program.clone().routed(&Routing {
            outer_inputs: self.buses.inputs(),
            inputs: with_fallbacks(program.graph().inputs(), rows, |own| own.start < connected),
            outputs: outputs.output_rows().collect(),
        }))
    }

    /// The same channels, with those that feed a side chain of `program` or nothing counted as
    /// `side`. A bypass leaves them out.
    pub fn bypass_buses(self, program: &Program) -> Buses {
        let (own, [map, ..]) = (Buses::of(program), self.maps(program));
        let is_in_order = self.host != HostKind::Track && map.taken > 1;
        let main = if is_in_order { own.main.min(map.given) } else { map.given };
        Buses { main, side: self.buses.inputs() - main, outputs: self.buses.outputs }
    }

    /// What is lost of the patch's channels or of the host's.
    pub fn notices(self, program: &Program) -> Vec<Notice> {
        let (source, sink) = match self.host {
            HostKind::File => ("the file", "the device"),
            HostKind::Program => ("the host", "the host"),
            HostKind::Device => ("the device", "the device"),
            HostKind::Track => ("the track", "the track"),
        };
        let [main, side, outputs] = self.maps(program);
        [
            main.input_notice(source),
            side.input_notice("the side chain"),
            outputs.output_notice(sink),
        ]
        .into_iter()
        .flatten()
        .collect()
    }

    /// For the main bus, the side chain and the outputs.
    fn maps(self, program: &Program) -> [ChannelMap; 3] {
        let (mut given, mut own) = (self.buses, Buses::of(program));
        let ports = program.graph().inputs();
        (own.main, own.side) = match self.host {
            HostKind::Track => (own.main, own.side),
            HostKind::Device => (required_channels(ports), 0),
            HostKind::File | HostKind::Program => (connected_channels(ports, given.main), 0),
        };
        if self.host == HostKind::Device {
            given.main = given.main.min(own.main.max(1));
        }
        [(given.main, own.main), (given.side, own.side), (own.outputs, given.outputs)]
            .map(|(given, taken)| ChannelMap { given, taken })
    }
}
