//! One module for each command.

mod analyze;
mod bench;
mod check;
mod check_report;
mod compare;
#[cfg(feature = "devices")]
mod devices;
mod doc;
mod eval;
mod fit;
mod fmt;
mod graph;
mod ir;
mod measure;
mod measure_flags;
mod modes;
mod new;
mod optimize;
mod outcome;
mod output;
mod pack;
#[cfg(feature = "devices")]
mod play;
mod plugin;
mod render;
mod response;
mod test;
mod tooling;
mod unpack;
mod watching;

use clap::{CommandFactory, Parser, Subcommand};
pub use outcome::Outcome;
use velour_files::Result;

/// Reverbs as text: render, play and measure patches.
#[derive(Parser)]
#[command(
    name = "velour",
    version,
    after_help = "Start with `velour new room`, then `velour render room.vel -o room.wav`."
)]
pub struct CommandLine {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Write a starter patch
    New(new::New),
    /// Play a patch on the sound card, and reload it on every save
    #[cfg(feature = "devices")]
    Play(play::Play),
    /// List audio and MIDI devices
    #[cfg(feature = "devices")]
    Devices,
    /// Run a recording, or a folder of them, through a patch
    Render(render::Render),
    /// Write a patch's impulse response
    Ir(ir::Ir),
    /// Measure decay times, clarity, echo density and flutter
    Analyze(analyze::Analyze),
    /// Set two responses or patches side by side
    Compare(compare::Compare),
    /// Compute a linear patch's frequency response, phase and group delay
    Response(response::Response),
    /// Find a linear patch's poles and residues
    Modes(modes::FindModes),
    /// Measure a response or the round trip with a sweep
    Measure(measure::MeasureSweep),
    /// Write a patch that imitates a measured response
    #[command(subcommand)]
    Fit(fit::Fit),
    /// Move params towards a figure, a measured room or a test
    Optimize(optimize::Optimize),
    /// Run the `test` blocks of patches
    Test(test::RunTests),
    /// Put a patch, its params and its files into one file
    Pack(pack::PackBundle),
    /// Write out the files of a bundle, as a patch that can be edited
    Unpack(unpack::Unpack),
    /// Turn a patch into a CLAP and VST3 plug-in of its own
    Plugin(plugin::Plugin),
    /// Compile patches, and report their ports, params, latency, loops and stability
    Check(check::Check),
    /// Print the value of an expression in a patch's scope
    Eval(eval::Evaluate),
    /// Lay patches out in the one style
    Fmt(fmt::FormatPatches),
    /// Print a patch's graph as Graphviz DOT, or its schedule
    Graph(graph::PrintGraph),
    /// Measure what a patch costs to run
    Bench(bench::Bench),
    /// Explain a node, function or block, or list them all
    Doc(doc::ShowDoc),
    /// Print a completion script for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Serve an editor over the Language Server Protocol, on standard input and output
    Lsp {
        /// Some editors pass this; there is no other transport
        #[arg(long, hide = true)]
        stdio: bool,
        /// The editor's process. The server ends with its standard input, so it needs no watching
        #[arg(long = "clientProcessId", hide = true)]
        client_process_id: Option<u32>,
    },
    /// Print a TextMate grammar for editors
    Grammar,
}

impl Command {
    pub fn run(self) -> Result<Outcome> {
        if !matches!(self, Self::Lsp { .. }) {
            velour_files::inputs::start_recording();
        }
        match self {
            Self::Check(command) => return command.run(),
            Self::Render(command) => return command.run(),
            Self::Test(command) => return command.run(),
            Self::Optimize(command) => return command.run(),
            Self::Fmt(command) => return command.run(),
            Self::Lsp { .. } => velour_lsp::serve(),
            Self::Analyze(command) => return command.run(),
            Self::Compare(command) => command.run(),
            Self::Response(command) => command.run(),
            Self::Modes(command) => command.run(),
            Self::Measure(command) => command.run(),
            Self::Fit(command) => command.run(),
            Self::New(command) => command.run(),
            #[cfg(feature = "devices")]
            Self::Play(command) => command.run(),
            #[cfg(feature = "devices")]
            Self::Devices => devices::run(),
            Self::Pack(command) => command.run(),
            Self::Unpack(command) => command.run(),
            Self::Plugin(command) => command.run(),
            Self::Ir(command) => command.run(),
            Self::Eval(command) => command.run(),
            Self::Graph(command) => command.run(),
            Self::Bench(command) => command.run(),
            Self::Doc(command) => command.run(),
            Self::Completions { shell } => tooling::completions(shell, CommandLine::command()),
            Self::Grammar => tooling::grammar(),
        }
        .map(|()| Outcome::Success)
    }
}
