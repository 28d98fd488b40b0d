//! The same work in Velour and in each peer.

use std::path::Path;

use velour_core::contract::InstructionSet;

use crate::native::Plugin;
use crate::race::{Entrant, check_agreement, race};
use crate::{crates, velour};

/// (name, outputs, how closely the twins must agree).
const WORKLOADS: [(&str, usize, f32); 25] = [
    ("fdn16", 2, -80.0),
    ("fdn16-eq", 2, -80.0),
    ("combs", 2, -80.0),
    ("plate", 2, -60.0),
    ("sdn", 1, -80.0),
    ("fdn8-short", 2, -80.0),
    ("spring", 1, -80.0),
    ("spring-high", 1, -80.0),
    ("mesh", 1, -80.0),
    ("string", 1, -80.0),
    ("phaser", 1, -80.0),
    ("svf", 1, -80.0),
    ("ladder", 1, -80.0),
    ("tight", 1, -80.0),
    ("sdn-long", 1, -80.0),
    ("fdn8-mod", 2, -60.0),
    ("strings", 1, -80.0),
    ("filter-bank", 1, -80.0),
    ("comb-bank", 1, -80.0),
    ("waveguide", 1, -80.0),
    ("flanger", 1, -60.0),
    ("limiter", 1, -80.0),
    ("onepole", 1, -80.0),
    ("direct-form", 1, -80.0),
    ("svf-q", 1, -80.0),
];

const HEADING: &str = "| Workload | CPU | Frames | Velour, ns | Fastest peer | Its ns | Ratio | Interpreted | Others, ns | Residual, dB |\n\
                       |---|---|---|---|---|---|---|---|---|---|";

/// Velour's instruction sets, each with what the peers are compiled for: all that this CPU has,
/// and AVX2 alone if it has more.
fn targets() -> Vec<(InstructionSet, &'static str)> {
    let narrower = InstructionSet::available().into_iter().skip(1).find(|set| set.name() == "avx2");
    let narrower = narrower.map(|set| (set, "-march=x86-64-v3 -mtune=native"));
    [(InstructionSet::best(), "-march=native")].into_iter().chain(narrower).collect()
}

pub fn reverbs(folder: &Path) {
    println!("{HEADING}");
    for (set, target) in targets() {
        for (name, outputs, limit_db) in WORKLOADS {
            let twins = Plugin::faust(name, target, folder);
            for block in [128, 32] {
                let peers = twins
                    .iter()
                    .map(|twin| twin.entrant(&[], outputs, block))
                    .chain(crates::fundsp(name));
                row(
                    name,
                    (&velour::workload(name), set),
                    peers.collect(),
                    block,
                    (1 << 15, limit_db),
                );
            }
        }
    }
}

pub fn convolution(folder: &Path) {
    println!("{HEADING}");
    let (taps, zita) = (velour::room(4), Plugin::zita(folder));
    for block in [128, 32] {
        let peers =
            [2048, 4096, 8192, 16_384].map(|tail| crates::fft_convolver(&taps, block, tail));
        // With shorter calls, zita-convolver has latency.
        let peers = peers.into_iter().chain((block >= 64).then(|| zita.entrant(&taps, 1, block)));
        row(
            "4 s convolution",
            (&velour::convolution(&taps, folder), InstructionSet::best()),
            peers.collect(),
            block,
            (1 << 18, -100.0),
        );
    }
}

fn row(
    name: &str,
    (patch, set): (&str, InstructionSet),
    peers: Vec<Entrant>,
    block: usize,
    (frames, limit_db): (usize, f32),
) {
    let own = [set, set.interpreted()];
    let mut entrants: Vec<Entrant> =
        own.map(|set| velour::entrant(patch, set)).into_iter().chain(peers).collect();
    let residual_db = check_agreement(&mut entrants, frames, block, limit_db);
    let times = race(&mut entrants, block);
    let mut peers: Vec<(&str, f64)> =
        entrants.iter().zip(&times).skip(2).map(|(peer, &time)| (&*peer.name, time)).collect();
    peers.sort_by(|one, other| one.1.total_cmp(&other.1));
    let (fastest, time) = peers[0];
    let others: Vec<String> =
        peers[1..].iter().map(|(name, time)| format!("{name}: {time:.0}")).collect();
    println!(
        "| {name} | {set} | {block} | {:.1} | {fastest} | {time:.1} | {:.2} | {:.2} | {} | {residual_db:.0} |",
        times[0],
        time / times[0],
        time / times[1],
        others.join("; "),
    );
}
