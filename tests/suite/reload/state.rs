//! What is kept.

use velour_core::reload::ReloadPlan;

use super::{FDN, edited, reloading};
use crate::random_graphs::RandomPatch;
use crate::support::*;

fn burst(frames: usize) -> Vec<f64> {
    [noise(1, 2000), vec![0.0; frames - 2000]].concat()
}

#[track_caller]
fn assert_no_effect(before: &str, after: &str) {
    let (first, input) = (compile(before), noise(1, 6000));
    let is_same = bits(&reloading(&first, &[(3001, &compile(after))], &input, 128))
        == bits(&run(&first, &input));
    assert!(is_same, "{before}\nbecame\n{after}");
}

#[test]
fn comments_order_and_names_change_no_bit() {
    let text = stereo(FDN);
    assert_no_effect(&text, &format!("# a remark\n{text}"));
    assert_no_effect(&text, &text.lines().rev().collect::<Vec<_>>().join("\n"));
    assert_no_effect(
        &text,
        &edited(&text, "lines", "zzz").replace("dry", "voice").replace("wet", "a"),
    );

    let twins =
        stereo("a = dry -> comb(5ms, 0.9)\nb = (dry -> tanh()) -> comb(5ms, 0.9)\nwet = [a, b]");
    assert_no_effect(
        &twins,
        &stereo("b = dry -> comb(5ms, 0.9)\na = (dry -> tanh()) -> comb(5ms, 0.9)\nwet = [b, a]"),
    );
    let block = stereo(
        "block echo(x) { y = (x + y / 2) -> delay(3ms)\n return y }\nwet = [echo(dry), echo(-dry)]",
    );
    assert_no_effect(
        &block,
        &block.replace("y ", "loop ").replace("drloop", "dry").replace("echo", "ring"),
    );
    assert_no_effect(
        &stereo("wet = dry -> comb(3ms, 0.9) -> lowpass(1kHz)"),
        &stereo("a = dry -> comb(3ms, 0.9)\nwet = a -> lowpass(1kHz)"),
    );
}

#[test]
fn shuffling_all_names_of_a_random_patch_changes_no_bit() {
    for seed in 0..60 {
        let random = RandomPatch::new(seed, 12);
        let (text, count) = (random.text(), random.nodes.len());
        if velour::Compiler::new()
            .compile_str(&text)
            .unwrap()
            .engine()
            .process(&[0.5; 6000], &mut [0.0; 24_000])
            .is_ok()
        {
            // Each name becomes that of another signal.
            let marked = (0..count).rev().fold(text.clone(), |text, n| {
                text.replace(&format!("s{n}"), &format!("@{}", count - 1 - n))
            });
            assert_no_effect(&text, &marked.replace('@', "s"));
        }
    }
}

#[test]
fn every_node_keeps_its_state_through_a_fade() {
    let (sandbox, examples) = examples();
    let input = noise(2, 24_000);
    for (name, text) in examples {
        let (first, second) = (
            sandbox.compile(&text),
            sandbox.compile(&format!("{text}output extra\nextra = dry -> delay(1ms)")),
        );
        let output = reloading(&first, &[(10_001, &second), (15_000, &first)], &input, 100);
        assert!(output[..2] == run(&first, &input), "{name}");
    }
}

#[test]
fn adding_a_branch_leaves_the_tail() {
    let (first, input) = (compile(&stereo(FDN)), burst(48_000));
    let second =
        compile(&stereo(&format!("{FDN} + dry -> delay(23ms) -> lowpass(9kHz) -> comb(7ms, 0.5)")));
    let (with, without) =
        (reloading(&first, &[(10_000, &second)], &input, 128), run(&first, &input));
    assert_close(&with[0][10_000..], &without[0][10_000..], -120.0, "the tail");
}

#[test]
fn a_loop_that_grows_from_50_to_57_ms_rings_on() {
    let patch = |time: &str| compile(&mono(&format!("wet = (dry + 0.99 * wet) -> delay({time})")));
    let (short, long) = (patch("50ms"), patch("57ms"));
    let tone_burst = [tone(220.0 / RATE, 0.5, 2400), vec![0.0; 45_600]].concat();
    for (name, input) in
        [("noise", burst(48_000)), ("tone", tone_burst), ("impulse", impulse(48_000))]
    {
        let level = |output: Vec<Vec<f64>>| db(rms(&output[0][20_000..][..27_360]));
        let changes = (12_000..14_400).step_by(100).map(|frame| {
            level(reloading(&short, &[(frame, &long)], &input, 128)) - level(run(&short, &input))
        });
        assert_near(peak(&changes.collect::<Vec<_>>()), 0.0, 3.0, name);
    }
}

#[test]
fn a_retuned_resonator_rings_on_at_its_new_pitch() {
    let patch = |hertz: f64| compile(&mono(&format!("wet = dry -> bandpass({hertz}Hz, q: 20000)")));
    let output =
        reloading(&patch(440.0), &[(4800, &patch(1320.0))], &impulse(12_000), 128).remove(0);
    let level =
        |start: usize, hertz: f64| db(transform(&output[start..][..4800], hertz / RATE).norm());
    assert_near(level(7200, 1320.0), level(0, 440.0), 0.5, "the ringing");
}

#[test]
fn a_resized_delay_keeps_its_contents() {
    let patch = |time: usize| compile(&mono(&format!("wet = dry -> delay({time}smp)")));
    let input = noise(3, 30_000);
    for (from, to) in [(9000, 10_000), (9000, 3000)] {
        let output = reloading(&patch(from), &[(15_003, &patch(to))], &input, 128);
        assert_eq!(output[0][16_300..], input[16_300 - to..30_000 - to]);
    }
}

#[test]
fn a_changed_response_takes_over_the_whole_tail() {
    let sandbox = Sandbox::new();
    let patch = |name: &str, seed, frames| {
        sandbox.write_audio(name, 48_000, &[noise(seed, frames), noise(seed + 1, frames)]);
        sandbox.compile(&stereo(&format!("wet = dry -> convolve(load(\"{name}\"))")))
    };
    let input = noise(3, 80_000);
    for (from, to) in [(40_000, 40_000), (40_000, 20_000), (100, 9000), (20_000, 700), (700, 100)] {
        let (first, second) = (patch("a.wav", 1, from), patch("b.wav", 5, to));
        for frame in [49_152, 50_001, 53_247] {
            let output = reloading(&first, &[(frame, &second)], &input, 128);
            assert_close(
                &output[1][frame + 1200..],
                &run(&second, &input)[1][frame + 1200..],
                -110.0,
                &format!("{from} to {to} taps"),
            );
        }
    }
}

#[test]
fn an_inserted_node_takes_no_neighbours_state() {
    let changes = |before: &str, after: &str| {
        let changes =
            ReloadPlan::new(&compile(&mono(before)).program, &compile(&mono(after)).program)
                .changes;
        [changes.kept, changes.retuned, changes.added, changes.removed].map(|paths| paths.len())
    };
    let chain = "wet = dry -> delay(10ms) -> delay(20ms)";
    assert_eq!(
        changes(chain, "wet = dry -> delay(5ms) -> delay(10ms) -> delay(20ms)"),
        [2, 0, 1, 0]
    );
    assert_eq!(changes(chain, "wet = dry -> delay(20ms)"), [1, 0, 0, 1]);
    assert_eq!(changes(chain, "wet = dry -> delay(11ms) -> delay(20ms) -> tanh()"), [1, 1, 1, 0]);
    assert_eq!(
        changes(
            "a = dry -> delay(1ms)\nwet = a",
            "a = dry -> delay(2ms)\nb = dry -> delay(1ms)\nwet = a + b"
        ),
        [0, 1, 1, 0]
    );

    // The impulse is in the second delay, which is retuned while another is inserted in front.
    let (first, second) = (
        "wet = dry -> delay(1ms) -> delay(200ms)",
        "wet = dry -> delay(300ms) -> delay(1ms) -> delay(210ms)",
    );
    let output = reloading(
        &compile(&mono(first)),
        &[(2000, &compile(&mono(second)))],
        &impulse(30_000),
        128,
    )
    .remove(0);
    assert_eq!((output[48 + 10_080], output.iter().sum::<f64>()), (1.0, 1.0));
}

#[test]
fn a_reload_gives_the_same_bits_at_any_block_size() {
    let text = stereo(
        "low = dry -> decimate(3) -> comb(4ms, 0.7) -> lowpass(1kHz)\nwet = low -> interpolate(3) -> comb(1smp, 0.5)",
    );
    let (first, second) = (
        compile(&text),
        compile(&text.replace("4ms", "5ms").replace("1kHz", "2kHz").replace("1smp", "2smp")),
    );
    let outputs = [1, 7, 128, 4096]
        .map(|block| reloading(&first, &[(1001, &second), (1500, &first)], &noise(1, 6000), block));
    assert!(outputs.iter().all(|output| *output == outputs[0]));
}

#[test]
fn filters_that_come_to_share_their_lanes_keep_their_state() {
    let comb = |n: usize| {
        format!("c{n} = (dry + 0.99 * c{n} -> lowpass({n}kHz, q: 0.6)) -> delay({}ms)\n", 10 + n)
    };
    let texts = [3, 5].map(|count| {
        stereo(&format!(
            "{}wet = [c2 + c3, c1{}]",
            (1..=count).map(comb).collect::<String>(),
            if count > 3 { " + c4 + c5" } else { "" }
        ))
    });
    let sandbox = Sandbox::new();
    sandbox.write("p.vel", &texts[1]);
    assert_eq!(sandbox.ok("graph p.vel --schedule").stdout.matches("cascade").count(), 1);

    let ([few, many], input) = (texts.map(|text| compile(&text)), burst(30_000));
    assert!(
        reloading(&few, &[(9000, &many), (20_000, &few)], &input, 128)[0] == run(&few, &input)[0]
    );
}

#[test]
fn a_design_is_worked_out_again_only_if_its_arguments_change() {
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
    use velour_core::call::{Body, Definition, Kind, Parameter};
    static CALLS: AtomicUsize = AtomicUsize::new(0);
    static SLOW: Definition = Definition {
        name: "slow",
        help: "",
        example: "",
        parameters: &[Parameter::new("x", Kind::NUMBER, "")],
        body: Body::Function(|arguments, _| {
            CALLS.fetch_add(1, Relaxed);
            std::thread::sleep(std::time::Duration::from_millis(1));
            arguments.one("x")
        }),
    };
    let mut compiler = compiler();
    compiler.registry.register(&SLOW);
    for (signal, calls) in
        [("dry * slow(1)", 1), ("dry / 2 * slow(1)", 1), ("dry / 2 * slow(2)", 2)]
    {
        let source =
            velour_patchlang::Source::new("p.vel".as_ref(), &mono(&format!("wet = {signal}")));
        compiler.compile(source, 48_000).unwrap();
        assert_eq!(CALLS.load(Relaxed), calls);
    }
}
