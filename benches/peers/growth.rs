//! How time and memory grow with ten times the work.

use std::alloc::{GlobalAlloc, Layout, System};
use std::path::Path;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use cpu_time::ProcessTime;
use velour_core::contract::InstructionSet;
use velour_files::Notices;
use velour_runtime::render::{self, RenderLength, RenderOptions};

use crate::race::race;
use crate::velour::{self, mono};

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

static HELD: AtomicUsize = AtomicUsize::new(0);

static MOST: AtomicUsize = AtomicUsize::new(0);

// SAFETY: the system's allocator does all the work.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        MOST.fetch_max(HELD.fetch_add(layout.size(), Relaxed) + layout.size(), Relaxed);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        HELD.fetch_sub(layout.size(), Relaxed);
        unsafe { System.dealloc(pointer, layout) }
    }
}

/// The most that `work` holds at once.
fn peak_bytes<T>(work: impl FnOnce() -> T) -> f64 {
    let before = HELD.load(Relaxed);
    MOST.store(before, Relaxed);
    drop(work());
    (MOST.load(Relaxed) - before) as f64
}

/// Delays, filters, gains and sums in equal numbers.
pub fn chain(nodes: usize) -> String {
    let stage = |n: usize| {
        format!(
            "s{} = dry + s{n} -> delay({}smp) -> lowpass({}Hz) -> gain(0.5)\n",
            n + 1,
            130 + n % 97,
            2000 + n
        )
    };
    mono(&format!(
        "s0 = dry\n{}wet = s{}",
        (0..nodes / 4).map(stage).collect::<String>(),
        nodes / 4
    ))
}

pub fn network(lines: usize, matrix: &str) -> String {
    let t60 = "{125Hz: 2.2s, 500Hz: 1.9s, 2kHz: 1.7s, 8kHz: 0.9s}";
    mono(&format!(
        "use std.reverb\nwet = dry -> fdn(geometric({lines}, 20ms, 90ms), {t60}, {matrix}({lines})) -> sum()"
    ))
}

pub fn report(_: &Path) {
    let best = InstructionSet::best();
    println!("| Ten times the | Compiling | Running | Memory |\n|---|---|---|---|");
    let (nodes, channels) =
        ([1000, 10_000].map(chain), [16, 160].map(|lines| network(lines, "householder")));
    for (what, texts) in [("nodes, from 1,000", nodes), ("channels, from 16", channels)] {
        let compiling = texts.each_ref().map(|text| velour::compile_ms(text));
        let bytes = texts.each_ref().map(|text| peak_bytes(|| velour::engine(text, best)));
        let running = race(&mut texts.map(|text| velour::entrant(&text, best)), 128);
        println!(
            "| {what} | {:.1} | {:.1} | {:.1} |",
            compiling[1] / compiling[0],
            running[1] / running[0],
            bytes[1] / bytes[0]
        );
    }
    let [short, long] = [6, 60].map(|minutes: u64| {
        let (patch, start) = (velour::compile(&velour::workload("fdn16")), ProcessTime::now());
        let bytes = peak_bytes(|| {
            let options = RenderOptions::new(
                RenderLength::Length(minutes * 60 * 48_000),
                best,
                Notices::ignored(),
            );
            let (mut stream, mut block) =
                (render::impulse_response(patch, 48_000, options).expect("it runs"), Vec::new());
            while stream.pull(&mut block).expect("it is stable") {
                block.clear();
            }
        });
        (start.elapsed().as_secs_f64(), bytes)
    });
    println!("| length, from 6 minutes | - | {:.1} | {:.1} |", long.0 / short.0, long.1 / short.1);
}
