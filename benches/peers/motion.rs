//! A network whose params move, in Velour and in Faust.

use std::path::Path;

use velour_core::contract::InstructionSet;
use velour_files::Notices;
use velour_runtime::CachingCompiler;
use velour_runtime::control_loop::{ControlLoop, Direct, Pacing};
use velour_runtime::instance::{LivePatch, ParamInput, PatchSource};
use velour_runtime::io_layout::{HostKind, IoLayout};

use crate::native::Plugin;
use crate::race::{Entrant, Layout, check_agreement, race};
use crate::velour::workload;

const WORKLOAD: &str = "fdn16-moving";
const NAMES: [&str; 3] = ["decay", "damping", "mix"];
/// Each swings by half of its default.
const DEFAULTS: [f64; 3] = [2.0, 0.3, 0.5];
const FRAMES_PER_VALUE: usize = 480;
const BLOCK: usize = 128;

pub fn report(folder: &Path) {
    println!(
        "| Params | Velour, ns | Faust's fastest mode | Its ns | Ratio |\n|---|---|---|---|---|"
    );
    let twins = Plugin::faust(WORKLOAD, "-march=native", folder);
    for (label, depth) in [("at rest", 0.0), ("all three moving", 0.5)] {
        let twin = |twin: &Plugin| twin.moving(&[], 2, BLOCK, &NAMES, moves(depth));
        let mut entrants: Vec<Entrant> =
            [own(depth)].into_iter().chain(twins.iter().map(twin)).collect();
        if depth == 0.0 {
            // Faust's sliders rise from zero, so what it made of its first seconds has to die away.
            entrants.iter_mut().for_each(|entrant| _ = entrant.time(&[0.0; 1 << 16], 1, BLOCK));
            check_agreement(&mut entrants, 1 << 15, BLOCK, -60.0);
        }
        let times = race(&mut entrants, BLOCK);
        let peers = entrants.iter().zip(&times).skip(1);
        let (peer, time) =
            peers.min_by(|one, other| one.1.total_cmp(other.1)).expect("it has modes");
        println!(
            "| {label} | {:.1} | {} | {time:.1} | {:.2} |",
            times[0],
            peer.name,
            time / times[0]
        );
    }
}

/// To be called before each block. It sets each param, by its number, a hundred times a second.
fn moves(depth: f64) -> impl FnMut(&mut dyn FnMut(usize, f64)) {
    let mut frame = 0;
    move |set| {
        frame += BLOCK;
        if depth > 0.0 && frame % FRAMES_PER_VALUE < BLOCK {
            for (index, default) in DEFAULTS.into_iter().enumerate() {
                let angle = frame as f64 / 48e3 * (2.0 + index as f64);
                set(index, default * (1.0 + depth * angle.sin()));
            }
        }
    }
}

/// With the control loop's work counted too.
fn own(depth: f64) -> Entrant {
    let (compiler, source) =
        (CachingCompiler::new(Notices::ignored()), PatchSource::text(&workload(WORKLOAD)));
    let live = LivePatch::new(compiler, source, 48_000).expect("the patch is sound");
    let (mut control, mut moves) = (ControlLoop::new(live, InstructionSet::best()), moves(depth));
    let mut processor =
        control.instance.connect(IoLayout::new(HostKind::Program, 1, 2)).expect("it fits");
    Entrant::new("Velour", 2, Layout::Interleaved, move |input, output| {
        moves(&mut |index, value| {
            let input = ParamInput::Numbers(vec![value]);
            control.instance.set_param(NAMES[index], &input).expect("it is in range")
        });
        control.tick(Pacing::RealTime, &mut Direct);
        processor.process_interleaved(input, output).expect("the patch is stable");
    })
}
