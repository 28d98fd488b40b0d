//! The built plug-in, in a CLAP host.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::thread::sleep;
use std::time::{Duration, Instant};
use std::{env, fs};

use velour_acoustics::statistics::median;
use velour_core::contract::InstructionSet;
use velour_core::data::FileBytes;
use velour_files::bundle::{self, Bundle};

use crate::host::{Audio, LONGEST_BLOCK, Plugin};
use crate::race::{Entrant, Layout, noise, race};
use crate::velour::{convolution, engine, room};

const HALL: &str = include_str!("../../patches/hall.vel");
const IDLERS: [&str; 7] =
    ["hall", "plate", "spring", "modal-plate", "shimmer", "tape-echo", "schroeder"];
const INSTANCES: usize = 64;
const SAVES: u8 = 40;
const BLOCK: usize = 128;

pub fn report(folder: &Path) {
    println!(
        "| Frames a call | {INSTANCES} engines | {INSTANCES} plug-ins | Ratio |\n|---|---|---|---|"
    );
    let mut entrants = [engines(), plugins()];
    for block in [32, 128, 512] {
        let times = race(&mut entrants, block);
        println!("| {block} | {:.0} | {:.0} | {:.2} |", times[0], times[1], times[1] / times[0]);
    }
    drop(entrants);

    println!(
        "\n| Blocks of {BLOCK} | Asleep after, s | Idle / busy | Slowest block on the way, ms |\n|---|---|---|---|"
    );
    for (name, text) in velour_patches::EXAMPLES.iter().filter(|own| IDLERS.contains(&own.0)) {
        println!("| `{name}` | {} |", idle_figures(text));
    }

    println!(
        "\n| ms | From save to sound, median | Slowest | `velour plugin` |\n|---|---|---|---|"
    );
    for (name, text) in
        [("`hall`", HALL.into()), ("a convolution of 10 s", convolution(&room(10), folder))]
    {
        let waits = saves_ms(&text, folder);
        let slowest = waits.iter().copied().fold(0.0, f64::max);
        println!("| {name} | {:.1} | {slowest:.1} | {:.0} |", median(waits), export_ms(folder));
    }
}

fn built(path: &str) -> PathBuf {
    Path::new(&env::var_os("CARGO_TARGET_DIR").expect("`benches/run` sets it")).join(path)
}

fn engines() -> Entrant {
    let mut engines: Vec<_> = (0..INSTANCES)
        .map(|_| {
            (
                engine(HALL, InstructionSet::best()),
                noise(2 * LONGEST_BLOCK),
                vec![0.0; 2 * LONGEST_BLOCK],
            )
        })
        .collect();
    Entrant::new("engines", 2, Layout::Interleaved, move |_, block| {
        for (engine, input, output) in &mut engines {
            engine
                .process(&input[..block.len()], &mut output[..block.len()])
                .expect("the hall is stable");
        }
    })
}

fn plugins() -> Entrant {
    let instance = |_| {
        let mut plugin = Plugin::load(&built("plugin/Velour.clap"));
        let mut audio = plugin.activate(48_000);
        (audio.inputs[0], audio.tempo) = (vec![noise(LONGEST_BLOCK); 2], Some(120.0));
        (audio, plugin)
    };
    let mut instances: Vec<_> = (0..INSTANCES).map(instance).collect();
    Entrant::new("plug-ins", 2, Layout::Planar, move |block, _| {
        instances.iter_mut().for_each(|(audio, _)| audio.process(block.len(), []));
    })
}

/// After a second of noise. The host goes on calling, even where it is told that it need not.
fn idle_figures(text: &str) -> String {
    let instance = || {
        let mut plugin = Plugin::load(&built("plugin/Velour.clap"));
        plugin.restore(&bundle::write(&Bundle::of_text("idle.vel", text)).expect("it is small"));
        plugin.announce_real_time();
        let mut audio = plugin.activate(48_000);
        audio.inputs[0] = vec![noise(LONGEST_BLOCK); 2];
        (0..48_000 / BLOCK).for_each(|_| audio.process(BLOCK, []));
        (audio, plugin)
    };
    let (mut idle, mut blocks, mut slowest) = (instance(), 0, Duration::ZERO);
    idle.0.inputs[0].iter_mut().for_each(|channel| channel.fill(0.0));
    while !idle.0.is_flagged_silent && blocks < 600 * 48_000 / BLOCK {
        let start = Instant::now();
        idle.0.process(BLOCK, []);
        (blocks, slowest) = (blocks + 1, slowest.max(start.elapsed()));
    }
    let entrant = |mut own: (Audio, Plugin)| {
        Entrant::new("plug-in", 2, Layout::Planar, move |block, _| {
            let (audio, _) = &mut own;
            audio.process(block.len(), []);
        })
    };
    let times = race(&mut [entrant(idle), entrant(instance())], BLOCK);
    let (asleep_s, slowest_ms) = ((blocks * BLOCK) as f64 / 48e3, slowest.as_secs_f64() * 1e3);
    format!("{asleep_s:.1} | {:.2} | {slowest_ms:.2}", times[0] / times[1])
}

/// Each save adds another offset to silence, in a host that keeps to real time. A wait lasts from
/// before the file is written to the end of the block in which the output has moved by 1% of the step.
fn saves_ms(text: &str, folder: &Path) -> Vec<f64> {
    let file = folder.join("saved.vel");
    let write = |offset: u8| {
        fs::write(&file, text.replace("\nwet = ", &format!("\nwet = {offset} + ")))
            .expect("the folder is writable")
    };
    write(0);
    let mut plugin = Plugin::load(&built("plugin/Velour.clap"));
    plugin.restore(&state_for(&file));
    let (mut audio, mut due) = (plugin.activate(48_000), Instant::now());
    let mut play = || {
        due += Duration::from_secs_f64(BLOCK as f64 / 48e3);
        sleep(due.saturating_duration_since(Instant::now()));
        audio.process(BLOCK, []);
        audio.outputs[0][BLOCK - 1]
    };
    let save = |offset: u8| {
        // The pauses differ, so that saves also meet the measuring of the tail, which follows each.
        (0..100 + 7 * usize::from(offset % 10)).for_each(|_| _ = play());
        let start = Instant::now();
        write(offset);
        while play() < f32::from(offset) - 0.99 {
            assert!(start.elapsed().as_secs() < 10, "the save was not heard");
        }
        start.elapsed().as_secs_f64() * 1e3
    };
    // The first brings the whole patch in.
    let waits = (1..=SAVES + 1).map(save).collect::<Vec<_>>().split_off(1);
    plugin.deactivate(audio);
    waits
}

/// That of a project whose loader has `file` open.
fn state_for(file: &Path) -> Vec<u8> {
    let mut state = Bundle::of_text("saved.vel", "input dry\noutput wet\nwet = dry");
    let extras = format!(r#"{{"version": 1, "file": {file:?}}}"#);
    state.files.insert("velour-plugin.json".into(), FileBytes::new(extras.into()));
    bundle::write(&state).expect("it is small")
}

fn export_ms(folder: &Path) -> f64 {
    let once = |_| {
        let (mut velour, start) = (Command::new(built("release/velour")), Instant::now());
        let done = velour.args(["plugin", "saved.vel", "-o", "out"]).current_dir(folder).output();
        assert!(done.is_ok_and(|done| done.status.success()));
        start.elapsed().as_secs_f64() * 1e3
    };
    median((0..5).map(once).collect())
}
