//! Params, as a host lists, types and draws them.

use crate::host::{Plugin, Point};
use crate::studio::*;
use crate::support::*;

const LEVEL: &str = "param level = 0 in 0..1\nwet = dry * level";
const LATEST_FRAMES: usize = 48 * 25;

fn drawn(plugin: &mut Plugin, input: &[Vec<f64>], blocks: &[usize], points: &[Point]) -> Vec<f64> {
    let mut audio = plugin.activate(RATE_HZ);
    let output = audio.run(input, blocks, points).remove(0);
    plugin.deactivate(audio);
    output
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn params_have_their_names_units_choices_and_typed_values() {
    let studio = Studio::new();
    let text = mono(
        r#"param decay = 2s in 0.1s..inf
        param tone = 3kHz in 200Hz..12kHz
        param note = "1/8" in ["1/4", "1/8", "1/16"]
        param times = [1ms, 2ms]
        wet = dry -> absorb(times, t60: decay) -> lowpass(tone) -> sum() * if note == "1/4" { 1 } else { 0.5 }"#,
    );
    for mut plugin in [studio.open(&text), studio.export("named", &text)] {
        let mut names = plugin.names();
        names.sort();
        assert_eq!(names, ["Bypass", "decay", "note", "tone"]);
        assert_eq!(
            ["decay", "tone", "note"].map(|name| plugin.text(name)),
            ["2 s", "3000 Hz", "1/8"]
        );
        for (name, typed, shown) in [
            ("decay", "750 ms", "0.75 s"),
            ("decay", "inf", "inf"),
            ("tone", "1.5khz", "1500 Hz"),
            ("tone", "440", "440 Hz"),
            ("note", "1/16", "1/16"),
        ] {
            plugin.type_in(name, typed);
            assert_eq!(plugin.text(name), shown);
        }
        for nonsense in ["", "3 m", "loud", "1 / 0", "load(\"x\")"] {
            assert_eq!(plugin.position_of("tone", nonsense), None, "{nonsense}");
        }
    }
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn a_step_lands_within_25_ms_whether_or_not_the_bounce_is_announced() {
    let (studio, ones) = (Studio::new(), vec![vec![1.0; 100_000]; 2]);
    for (is_announced, blocks) in [
        (true, &ODD_BLOCKS[..]),
        (true, &[8192]),
        (false, &[64]),
        (false, &[1024]),
        (false, &[8192]),
    ] {
        let mut plugin = studio.open(&mono(LEVEL));
        if is_announced {
            plugin.announce_bounce();
        }
        let (level, steps) =
            (plugin.param("level"), [(20_001, 1.0), (50_500, 0.25), (80_123, 0.75)]);
        let output = drawn(&mut plugin, &ones, blocks, &steps.map(|(at, to)| (at, level, to)));
        let mut before = 0.0;
        for (frame, position) in steps {
            assert_near(output[frame - 1], before, 1e-6, "before the step");
            assert_near(output[frame + LATEST_FRAMES], position, 0.01, "after the step");
            before = position;
        }
    }
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn a_ramp_is_followed_within_25_ms_also_by_a_param_that_takes_a_design() {
    let (studio, ones) = (Studio::new(), vec![vec![1.0; 48_000]; 2]);
    let designed = " + 1e-9 * dry -> absorb(30ms, t60: {125Hz: 1s + level * 1s, 8kHz: 0.5s})";
    for rest in ["", designed] {
        let mut plugin = studio.open(&mono(&format!("{LEVEL}{rest}")));
        plugin.announce_bounce();
        let level = plugin.param("level");
        let points: Vec<_> =
            (0..48_000).step_by(32).map(|at| (at, level, at as f64 / RATE)).collect();
        let output = drawn(&mut plugin, &ones, &[512], &points);
        let lags_s: Vec<_> =
            (0..).zip(output).map(|(at, level)| f64::from(at) / RATE - level).collect();
        assert_near(peak(&lags_s), 0.0, 0.025, "the longest lag");
    }
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn bounces_of_a_moving_hall_are_the_same_bits_at_any_block_size() {
    let (studio, input) = (Studio::new(), stereo_noise(60_000));
    let bounce = |blocks: &[usize], depth: f64| {
        let mut plugin = studio.loader();
        plugin.announce_bounce();
        let ids = ["decay", "size", "mix", "predelay"].map(|name| plugin.param(name));
        let point = |at: usize| (at, ids[at / 100 % 4], 0.5 + depth * (at as f64 / 7e3).sin());
        drawn(&mut plugin, &input, blocks, &(0..60_000).step_by(100).map(point).collect::<Vec<_>>())
    };
    let first = bounce(&[512], 0.3);
    assert!(first == bounce(&[512], 0.3) && first == bounce(&ODD_BLOCKS, 0.3));
    assert!(peak(&difference(&first, &bounce(&[512], 0.0))) > 0.01);
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn a_bounce_after_a_reset_is_the_same_bits_as_the_first() {
    let (studio, input) = (Studio::new(), stereo_noise(30_000));
    let mut plugin = studio.loader();
    plugin.announce_bounce();
    let (size, mut audio) = (plugin.param("size"), plugin.activate(RATE_HZ));
    let points = [(0, size, 0.2), (9_000, size, 0.3), (29_000, size, 0.4)];
    let first = audio.run(&input, &[256], &points);
    audio.reset();
    assert!(first == audio.run(&input, &[256], &points));
    plugin.deactivate(audio);
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn a_value_that_does_not_compile_leaves_the_last_good_one() {
    let (studio, ones) = (Studio::new(), vec![vec![1.0; 30_000]; 2]);
    let mut plugin = studio.open(&mono("param part = 1 in 0..4\nwet = dry * (1 / part)"));
    plugin.announce_bounce();
    let part = plugin.param("part");
    let output = drawn(&mut plugin, &ones, &[256], &[(1_000, part, 0.0), (15_000, part, 1.0)]);
    assert_eq!([output[14_000], output[29_000]], [1.0, 0.25]);
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn automation_lands_in_each_of_two_unannounced_bounces_with_a_reset_between() {
    let (studio, ones) = (Studio::new(), vec![vec![1.0; 96_000]; 2]);
    let mut plugin = studio.open(&mono(LEVEL));
    let (level, mut audio) = (plugin.param("level"), plugin.activate(RATE_HZ));
    for _ in 0..2 {
        let output = audio.run(
            &ones,
            &[512],
            &[(0, level, 0.0), (30_000, level, 0.5), (90_000, level, 1.0)],
        );
        assert_near(output[0][30_000 + LATEST_FRAMES], 0.5, 0.01, "after the step");
        audio.reset();
    }
    plugin.deactivate(audio);
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn the_host_is_shown_a_param_whose_default_follows_another() {
    let (studio, ones) = (Studio::new(), vec![vec![1.0; 9_000]; 2]);
    let mut plugin =
        studio.open(&mono("param a = 0.25 in 0..0.5\nparam b = a * 2 in 0..1\nwet = dry * b"));
    plugin.announce_bounce();
    let [a, b] = ["a", "b"].map(|name| plugin.param(name));
    assert_eq!(drawn(&mut plugin, &ones, &[256], &[(100, a, 0.25)])[8_999], 0.25);
    assert_eq!(plugin.position("b"), 0.25);
    assert_eq!(drawn(&mut plugin, &ones, &[256], &[(100, b, 0.5)])[8_999], 0.5);
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn a_move_begins_at_its_own_frame_and_has_the_hosts_resolution() {
    let (studio, ones) = (Studio::new(), vec![vec![1.0; 40_000]; 2]);
    let mut plugin =
        studio.open(&mono("param ratio = 1 in 0.998..1.002\nwet = dry * (1000 * (ratio - 1))"));
    plugin.announce_real_time();
    let ratio = plugin.param("ratio");
    let steps = [(1_001, 0.6), (10_333, 0.6001), (20_500, 0.61), (30_007, 0.93)];
    let output = drawn(&mut plugin, &ones, &[512], &steps.map(|(at, to)| (at, ratio, to)));
    let mut before = 0.0;
    for (frame, position) in steps {
        assert!(output[frame - 1] == before && output[frame + 8] > before, "at {frame}");
        before = output[frame + 9_000];
        assert_near(before, 4.0 * position - 2.0, 1e-6, "its value");
    }
}

/// Params start and stop, so the worker supplies other engines at times that differ from run to run.
#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn a_bounce_is_the_same_bits_whatever_the_host_says_and_whenever_the_worker_is_done() {
    let (studio, input) = (Studio::new(), stereo_noise(330_000));
    for (name, params) in [
        ("hall", ["mix", "decay", "predelay", "size"]),
        ("spring", ["width", "cutoff", "size", "damping"]),
        ("ducked", ["release", "low_cut", "threshold", "size"]),
        ("plate", ["damping", "decay", "predelay", "mix"]),
    ] {
        let text = std::fs::read_to_string(repository(&format!("patches/{name}.vel"))).unwrap();
        let bounce = |announce: fn(&mut Plugin), blocks: &[usize]| {
            let mut plugin = studio.open(&text);
            announce(&mut plugin);
            let ids = params.map(|name| plugin.param(name));
            let gesture = |(first, id): (usize, _)| {
                (0..40).map(move |step| (first + 311 * step, id, 0.4 + 0.01 * step as f64))
            };
            let gestures = [0, 70_001, 150_000, 240_000].into_iter().zip(ids).flat_map(gesture);
            let jump = [(310_000, ids[2], 0.0), (315_000, ids[2], 1.0)];
            drawn(&mut plugin, &input, blocks, &gestures.chain(jump).collect::<Vec<_>>())
        };
        let first = bounce(Plugin::announce_bounce, &[512]);
        assert!(first == bounce(Plugin::announce_bounce, &ODD_BLOCKS), "{name}");
        assert!(first == bounce(|_| {}, &[128]), "{name}");
    }
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn after_a_reset_the_first_echo_has_the_new_tempo_with_no_help_from_the_worker() {
    let studio = Studio::new();
    let mut plugin =
        studio.open(&mono("param level = 1 in 0..1\nwet = dry -> delay(beat / 2) * level"));
    plugin.announce_real_time();
    let (level, mut audio) = (plugin.param("level"), plugin.activate(RATE_HZ));
    for (tempo, position) in [(120.0, 1.0), (90.0, 0.5), (200.0, 0.25), (60.0, 1.0)] {
        audio.tempo = Some(tempo);
        let output =
            audio.run(&vec![impulse(30_000); 2], &[512], &[(0, level, position)]).remove(0);
        assert_eq!(output[(30.0 * RATE / tempo) as usize], position, "at {tempo}");
        audio.reset();
    }
    plugin.deactivate(audio);
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn a_comparison_that_changes_is_compiled_and_the_other_params_move_on() {
    let (studio, ones) = (Studio::new(), vec![vec![1.0; 40_000]; 2]);
    let text =
        "param p = 0 in 0..1; param q = 1 in 0..1\nwet = dry * (q * if p > 0.5 { p } else { -p })";
    let bounce = |blocks: &[usize]| {
        let mut plugin = studio.open(&mono(text));
        plugin.announce_bounce();
        let [p, q] = ["p", "q"].map(|name| plugin.param(name));
        let points = [
            (100, p, 0.25),
            (10_000, p, 0.75),
            (10_000, q, 0.5),
            (20_000, p, 1.0),
            (30_000, p, 0.5),
        ];
        drawn(&mut plugin, &ones, blocks, &points)
    };
    let output = bounce(&[512]);
    assert_eq!(
        [9_999, 19_999, 29_999, 39_999].map(|frame| output[frame]),
        [-0.25, 0.375, 0.5, -0.25]
    );
    assert!(output == bounce(&ODD_BLOCKS));
}
