//! All tests that cross crates, in one binary so that it is linked once.

mod allocation;
mod analysis;
mod block_sizes;
mod bundles;
mod choices;
mod commands;
mod compressed;
mod conversions;
mod diagnostics;
mod editor;
mod faust_twins;
mod files;
mod fir;
mod golden_tests;
mod instance;
mod kernels;
mod kit;
mod language;
mod latency;
mod limits;
#[cfg(feature = "devices")]
mod live;
mod loops;
mod manual;
mod mishaps;
mod motion;
mod other_systems;
mod overwriting;
mod public_data;
mod random_graphs;
mod rates;
mod reload;
mod rendering;
mod retired_names;
mod signals;
#[cfg(all(feature = "devices", target_os = "linux"))]
mod sound_server;
mod sources;
mod specializing;
mod structure;
mod support;
mod sweeps;
mod systems;
mod tags;
mod tails;
mod transfer_functions;
