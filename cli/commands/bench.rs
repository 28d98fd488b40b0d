//! `velour bench`: the CPU cost of a patch.

use std::collections::BTreeSet;
use std::path::PathBuf;

use clap::Args;
use serde::Serialize;
use velour_core::Engine;
use velour_files::Result;
use velour_linear::cost::Cost;
use velour_runtime::{bench, loops};

use crate::flags::{BlockFlag, PatchFlags};
use crate::terminal;

#[derive(Args)]
pub struct Bench {
    /// The .vel file, or a bundle
    patch: PathBuf,

    #[command(flatten)]
    block: BlockFlag,

    /// Print JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    flags: PatchFlags,
}

#[derive(Serialize)]
struct BenchReport {
    ns_per_frame: f64,
    p999_block_us: f64,
    block: usize,
    rate: u32,
    simd: &'static str,
    machine_code_bytes: usize,
    /// For each frame.
    multiplications: f64,
    additions: f64,
    delay_samples: usize,
    /// The nodes whose arithmetic is left out of those.
    uncounted: Vec<String>,
}

impl Bench {
    pub fn run(self) -> Result<()> {
        let patch = self.flags.compile(&self.patch, None)?;
        let (instructions, block, rate) =
            (velour_runtime::instruction_set()?, self.block.frames, patch.rate_hz);
        let mut engine = Engine::new(patch.program.circuit(), instructions);
        let cost = bench::measure(&mut engine, block)
            .map_err(|blow_up| loops::explain(&patch.program, blow_up))?;
        let (ns_per_frame, p999_block_us) =
            (cost.ns_per_frame, cost.p999_block.as_secs_f64() * 1e6);
        let Cost { multiplications, additions, delay_samples, uncounted } =
            Cost::of(patch.program.circuit());
        let labels = uncounted.into_iter().map(|node| patch.program.graph().label(node).to_owned());
        let uncounted = Vec::from_iter(labels.collect::<BTreeSet<_>>());
        if self.json {
            return terminal::print_json(&BenchReport {
                ns_per_frame,
                p999_block_us,
                block,
                rate,
                simd: instructions.name(),
                machine_code_bytes: engine.code_bytes(),
                multiplications,
                additions,
                delay_samples,
                uncounted,
            });
        }
        let manner = if engine.code_bytes() > 0 { "in machine code" } else { "interpreted" };
        let apart = match uncounted.join("`, `") {
            none if none.is_empty() => none,
            labels => format!(", apart from `{labels}`"),
        };
        let frame_ns = 1e9 / f64::from(rate);
        terminal::print(&format!(
            "{ns_per_frame:.1} ns per frame, {:.2}% of one core at {rate} Hz with {instructions}, {manner}\n\
             99.9% of {block}-frame calls take under {p999_block_us:.1} µs, {:.1}% of their period\n\
             {multiplications:.0} multiplications and {additions:.0} additions per frame{apart}; {delay_samples} samples of delay memory",
            100.0 * ns_per_frame / frame_ns,
            100.0 * p999_block_us * 1e3 / (block as f64 * frame_ns),
        ))
    }
}
