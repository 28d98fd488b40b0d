//! What makes a network ring, and what each cure costs. `--nocapture` prints the manual's figures.

use velour_acoustics::spectrum;
use velour_acoustics::statistics::mean;

use crate::support::*;

/// The mean over the channels.
fn ringing(sandbox: &Sandbox, arguments: &str) -> Option<f64> {
    let report = sandbox.ok(&format!("analyze --json {arguments}")).json();
    let channels = report["channels"].as_array().unwrap().iter();
    Some(mean(&channels.map(|channel| channel["ringing"].as_f64()).collect::<Option<Vec<_>>>()?))
}

/// Of a tone of 1 kHz that has been held for long, the share in dB that lies over 1 Hz away from it.
fn sidebands_db(sandbox: &Sandbox, arguments: &str) -> f64 {
    let seconds = |count: usize| count * RATE as usize;
    sandbox.write_audio("tone.wav", 48_000, &[tone(1000.0 / RATE, 0.01, seconds(24))]);
    sandbox.ok(&format!("render {arguments} -i tone.wav -o held.wav --length 24s"));
    let held = &sandbox.audio("held.wav").channels()[0][seconds(16)..];
    let window =
        |frame: usize| (std::f64::consts::PI * frame as f64 / held.len() as f64).sin().powi(8);
    let tapered: Vec<f64> =
        held.iter().enumerate().map(|(frame, sample)| sample * window(frame)).collect();
    let powers: Vec<f64> =
        spectrum::forward(&tapered, held.len()).iter().map(|bin| bin.norm_sqr()).collect();
    let away: f64 = powers
        .iter()
        .enumerate()
        .filter(|(bin, _)| bin.abs_diff(8000) > 8)
        .map(|(_, power)| power)
        .sum();
    10.0 * (away / powers.iter().sum::<f64>()).log10()
}

fn network(lines: usize, mean_ms: u32, mixing: &str) -> String {
    format!(
        "use std.reverb\nuse std.colourless\ninput dry\noutput wet: 8\nparam decay = 7s\n\
         let times = even_times({lines}, {mean_ms}ms)\n\
         mixed = (dry -> diffuser({lines}, [3ms, 9ms, 27ms]) + mixed) -> delay(times) -> absorb(times, decay) -> {mixing}\n\
         wet = mixed[0..8]\n"
    )
}

#[test]
fn longer_lines_a_shuffle_and_scattering_cure_ringing_with_no_wobble() {
    let sandbox = Sandbox::new();
    let [short, long, shuffled, scattered, moving] = [
        (16, 60, "mix(hadamard(16))"),
        (32, 250, "mix(hadamard(32))"),
        (32, 250, "shuffled_mix(32)"),
        (32, 250, "scatter(even_times(32, 250ms, 1), decay)"),
        (16, 60, "moving_mix(hadamard(16))"),
    ]
    .map(|(lines, mean_ms, mixing)| {
        sandbox.write("n.vel", network(lines, mean_ms, mixing));
        let [at_2, at_7] = ["2s", "7s"].map(|decay| ringing(&sandbox, &format!("n.vel --set decay={decay}")).unwrap());
        let sidebands_db = sidebands_db(&sandbox, "n.vel --set decay=2s");
        println!("{lines} x {mean_ms} ms, {mixing}: {at_2:.2} and {at_7:.2}, sidebands {sidebands_db:.0} dB");
        (at_7, sidebands_db)
    });
    assert!(short.0 > 4.0 && long.0 < 1.8 && scattered.0 < 1.3 && moving.0 < short.0 / 2.0);
    assert_near(shuffled.0, 1.0 + 0.4 * 7.0 / 8.0, 0.08, "the rule");
    assert_near((shuffled.0 - 1.0) / (long.0 - 1.0), 0.55, 0.15, "what the shuffle leaves");
    assert!(
        [short, long, shuffled, scattered].iter().all(|still| still.1 < -100.0) && moving.1 > -20.0
    );
}

#[test]
fn even_lines_give_an_even_level() {
    let statements = "use std.colourless\nwet = (dry -> even_tail(1000000s, 300ms))[0..8]";
    let channels = response_at(RATE, 8, statements, 96_000);
    for start in (4800..96_000).step_by(4800) {
        let power = mean(
            &channels
                .iter()
                .map(|channel| rms(&channel[start..start + 4800]).powi(2))
                .collect::<Vec<_>>(),
        );
        assert_near(10.0 * (power * RATE).log10(), 0.0, 1.0, "the energy in a second");
    }
}

#[test]
fn the_hall_and_the_chamber_hold_a_tone_still() {
    let sandbox = Sandbox::new();
    for name in ["hall", "chamber"] {
        sandbox.ok(&format!("new {name}"));
        let found = sidebands_db(&sandbox, &format!("{name}.vel --set mix=1 --set decay=2s"));
        println!("{name}: sidebands {found:.0} dB");
        assert!(found < -100.0, "{name}");
    }
}

#[test]
fn each_topology_rings_as_the_manual_says() {
    let sandbox = Sandbox::new();
    let page = std::fs::read_to_string(repository("docs/reverbs.md")).unwrap();
    let table = page.split("\n\n").find(|part| part.starts_with("| Example | Block")).unwrap();
    let mut wrong = Vec::new();
    for row in table.lines().skip(2) {
        let cells: Vec<&str> = row.split('|').map(|cell| cell.trim().trim_matches('`')).collect();
        sandbox.ok(&format!("new {}", cells[1]));
        let (name, text) = (cells[1], sandbox.text(&format!("{}.vel", cells[1])));
        let mix = if text.contains("param mix") { "--set mix=1" } else { "" };
        let param = if text.contains("param decay") { "decay" } else { "far" };
        for (decay, stated) in
            ["2s", "7s"].iter().zip(&cells[4..6]).filter(|(_, stated)| !stated.is_empty())
        {
            let found =
                ringing(&sandbox, &format!("{name}.vel {mix} --set {param}={decay}")).unwrap();
            if (found / stated.parse::<f64>().unwrap() - 1.0).abs() > 0.06 {
                wrong.push(format!("{name} at {decay}: {found:.2}"));
            }
        }
    }
    assert!(table.lines().count() > 10 && wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn the_optimised_networks_ring_less_than_plain_ones_at_any_decay_and_rate() {
    let sandbox = Sandbox::new();
    for lines in [4, 8, 16] {
        let plain =
            format!("(dry -> fdn(primes({lines}, 23ms, 59ms), decay, hadamard({lines})))[0]");
        for (name, wet) in
            [("plain", plain), ("own", format!("dry -> colourless_fdn{lines}(decay)"))]
        {
            let text = format!("use std.reverb\nuse std.optimised\nparam decay = 1s\nwet = {wet}");
            sandbox.write(&format!("{name}.vel"), mono(&text));
        }
        for flags in ["--set decay=1s", "--set decay=2s", "--set decay=4s --rate 44100"] {
            let [plain, own] = ["plain", "own"]
                .map(|name| ringing(&sandbox, &format!("{name}.vel {flags}")).unwrap());
            println!("{lines} lines, {flags}: {own:.2} against {plain:.2}");
            assert!(own < 0.75 * plain);
        }
    }
}
