//! Costs that have no peer: the slowest calls, silence, and the systems.

use std::path::Path;

use velour_acoustics::statistics::median;
use velour_core::contract::InstructionSet;
use velour_runtime::bench;

use crate::race::{noise, race};
use crate::velour::{self, entrant, mono};

const MINUTE: usize = 60 * 48_000;

pub fn report(folder: &Path) {
    let best = InstructionSet::best();
    println!("| Measure | Figure |\n|---|---|");
    let mut long = velour::engine(&velour::convolution(&velour::room(10), folder), best);
    let cost = bench::measure(&mut long, 64).expect("it is stable");
    println!(
        "| 10 s convolution: 99.9% of 64-frame calls, of their period | {:.1}% |",
        cost.p999_block.as_secs_f64() * 48_000.0 / 0.64
    );

    let (signal, burst) = (noise(MINUTE), [noise(4800), vec![0.0; MINUTE - 4800]].concat());
    for name in ["fdn16", "fdn16-eq", "combs", "tight", "plate"] {
        let time = |input: &[f32]| entrant(&velour::workload(name), best).time(input, 1, 128);
        let ratio = median((0..7).map(|_| time(&burst) / time(&signal)).collect());
        println!(
            "| {name}: a minute of silence after a burst, over a minute of signal | {ratio:.2} |"
        );
    }

    let flutter = mono("use std.flutter\nwet = dry -> flutter_between(8.1m, 2.5s)");
    let (mut click, mut response) = (vec![0.0; 120_000], vec![0.0; 120_000]);
    click[0] = 1.0;
    velour::engine(&flutter, best).process(&click, &mut response).expect("it is stable");
    let times = race(
        &mut [flutter, velour::convolution(&response, folder)].map(|text| entrant(&text, best)),
        128,
    );
    println!(
        "| the flutter loop, and convolving with its own 2.5 s | {:.1} and {:.1} ns |",
        times[0], times[1]
    );

    let bridge = "rate 192kHz\ninput voice\ninput microphones: 2\noutput ears: 2\noutput tweeter\n\
                  let fix = inverse(shoebox([1m, 1m, 1m], [0.2m, 0.3m, 0.4m], [0.5m, 0.5m, 0.5m], order: 10), taps: 2048)\n\
                  let bridge = scale_bridge(10, 80ms, fade_in: 2ms, fade_out: 2ms, highpass: 100Hz, speaker: fix, microphone: fix)\n\
                  tweeter = voice -> scale_send(bridge)\nears = microphones -> scale_return(bridge)";
    let cost = bench::measure(&mut velour::engine(bridge, best), 128).expect("it is stable");
    println!(
        "| a stereo bridge at 192 kHz with correction filters of 2048 taps, of one core | {:.2}% |",
        cost.ns_per_frame * 192e3 / 1e7
    );
}
