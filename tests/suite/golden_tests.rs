//! `velour test`.

use velour_core::contract::InstructionSet;

use crate::support::*;

const PATCH: &str = "param level = -6dB
param time = 480smp
wet = dry -> comb([7ms, 9ms], 0.9) -> delay(time) -> gain(level)";

fn with_tests(tests: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("fx/p.vel", stereo(&format!("{PATCH}\n{tests}")));
    sandbox
}

#[test]
fn the_shipped_patches_all_have_tests_which_pass_at_every_simd_level() {
    let sandbox = Sandbox::new();
    for set in InstructionSet::available() {
        let said = finish(
            sandbox.velour("test").arg(repository("patches")).env("VELOUR_SIMD", set.name()),
            0,
        );
        for path in [files_in("patches", "vel"), files_in("patches/std", "vel")].concat() {
            said.says(&format!("ok      {}: ", path.display()));
        }
    }
    let folders = std::fs::read_dir(repository("patches/goldens"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let bytes: u64 = folders
        .flat_map(|folder| std::fs::read_dir(folder).unwrap())
        .map(|entry| entry.unwrap().metadata().unwrap().len())
        .sum();
    assert!(bytes < 5_000_000);
}

#[test]
fn tests_of_one_file_share_neither_values_nor_mistakes() {
    let test = |time: usize| {
        format!(
            "test \"{time}\" {{ set time = {time}smp; expect onset(channel: 0) == {}smp }}\n",
            time + 336
        )
    };
    let others = "test \"wrong\" { set time = typo; expect peak < 0dB }
        test \"prelude\" { set level = gain_to_db(clip(0.1)); expect peak < 0dB }\n";
    let tests: String = (1..=40).map(test).collect();
    with_tests(&format!("{others}{tests}")).fails(1, "test").says("41 passed, 1 failed");
}

#[test]
fn a_starter_passes_its_tests() {
    let sandbox = Sandbox::new();
    sandbox.ok("new mine");
    sandbox.ok("test").says("2 passed");
}

#[test]
fn a_golden_catches_a_hundredth_of_a_decibel_and_one_sample() {
    for input in ["impulse", "noise", "sweep", "audition", "\"in.wav\""] {
        let sandbox = with_tests(&format!(
            "test \"The sound\" {{\n input {input}\n length 0.3s\n expect golden\n}}"
        ));
        sandbox.write_audio("fx/in.wav", 44_100, &[noise(1, 3000)]);
        sandbox.fails(1, "test").says("is missing");
        sandbox.ok("test --update").says("wrote fx/goldens/p/the-sound.wav");
        sandbox.ok("test fx").says("1 passed, 0 failed");
        assert!(
            !sandbox.ok("test --update").stdout.contains("wrote"),
            "a golden that passes is left alone"
        );

        let original = sandbox.text("fx/p.vel");
        for (from, to, said) in
            [("-6dB", "-5.99dB", "the residual is -58.8 dB"), ("480smp", "481smp", "in channel 0")]
        {
            sandbox.write("fx/p.vel", original.replace(from, to));
            sandbox.fails(1, "test").says(said).says("it differs from");
        }
    }
}

#[test]
fn a_failure_leaves_its_audio_the_difference_and_a_plot() {
    let sandbox = with_tests("test \"a\" { expect golden \"own.wav\" within -40dB }");
    sandbox.ok("test --update");
    sandbox.ok("test --set level=-5.99dB");
    sandbox
        .fails(1, "test --set level=0dB")
        .says("from 0.017000 s (frame 816) in channel 0")
        .says("velour-failures/fx/p/a.*");
    let [golden, actual, difference] = [
        "fx/own.wav",
        "velour-failures/fx/p/a.actual.wav",
        "velour-failures/fx/p/a.difference.wav",
    ]
    .map(|name| sandbox.audio(name).samples[2 * 816]);
    assert_eq!((actual, difference), (1.0, 1.0 - golden));
    assert!(sandbox.path("velour-failures/fx/p/a.png").exists());
}

#[test]
fn figures_pass_and_fail_by_their_tolerances() {
    // The first comb loses 0.915 dB in 7 ms, and has a gain of 10 at DC.
    for (claim, passing, failing) in [
        ("t30(1kHz, channel: 0) == X within 2%", "459ms", "480ms"),
        ("t30(channel: 1) == 590ms within X", "5ms", "0.001ms"),
        ("edt > X", "400ms", "500ms"),
        ("gain(0Hz) = X within 0.01dB", "level + 20dB", "13.9dB"),
        ("peak <= X", "-5.9dB", "-6.1dB"),
        ("rms < X", "-30dB", "-60dB"),
        ("latency == X", "0smp", "1smp"),
        ("onset(channel: 1) == X", "time + 9ms", "time + 9ms + 1smp"),
        ("c80(channel: 0) == X within 0.1dB", "10.6dB", "9dB"),
        ("d50(channel: 0) == X within 0.01", "0.815", "0.7"),
        ("correlation < X", "0.9", "0.01"),
        ("repetition(channel: 1) == X within 0.05ms", "9ms", "7ms"),
    ] {
        let test = |value: &str| {
            format!(
                "test \"{value}\" {{\n    input noise\n    length 1s\n    expect {}\n}}",
                claim.replace('X', value)
            )
        };
        let test = |value| {
            if claim.starts_with("peak") || claim.starts_with("rms") {
                test(value).replace("noise", "impulse")
            } else {
                test(value)
            }
        };
        let sandbox = with_tests(&format!("{}\n{}", test(passing), test(failing)));
        sandbox
            .fails(1, "test")
            .says(&format!("ok      fx/p.vel: {passing}\n"))
            .says("fx/p.vel:14:5: ")
            .says("1 failed");
    }
}

#[test]
fn a_test_sets_params_and_the_rate() {
    let sandbox =
        with_tests("test \"a\" { set time = 1s; rate 8kHz; expect onset(channel: 0) == 8056smp }");
    sandbox.ok("test --rate 96kHz");
}

#[test]
fn shards_share_out_every_test_once() {
    let tests: String =
        (0..7).map(|index| format!("test \"n{index}\" {{ expect peak < 0dB }}\n")).collect();
    let sandbox = with_tests(&tests);
    let said: String = (1..=3)
        .map(|shard| sandbox.ok(&format!("test . fx/p.vel --shard {shard}/3")).stdout)
        .collect();
    assert!((0..7).all(|index| said.matches(&format!(": n{index}\n")).count() == 1));
    sandbox.ok("test --shard 9/9").says("0 tests");
    sandbox.fails(2, "test --shard 0/3");
}

#[test]
fn no_tests_and_broken_patches_fail() {
    with_tests("").fails(1, "test").says("no tests");
    with_tests("").fails(1, "test nowhere").says("cannot read nowhere");
    with_tests("test \"a\" { expect peak < 0dB }\nx = (").fails(1, "test").says("never closed");
    with_tests("x = (dry + 2 * x) -> delay(1ms)\noutput x\ntest \"a\" { expect golden }")
        .fails(1, "test --update")
        .says("blew up");
}

#[test]
fn names_stay_text_in_junit_csv_and_svg() {
    let name = "=<b> & \"quotes\", 'and' ]]> ../é";
    let sandbox = with_tests(&format!(
        "test \"{}\" {{ expect peak < -60dB }}\ntest \"ok\" {{ expect peak < 0dB }}",
        name.replace('"', "\"\"")
    ));
    sandbox.fails(1, "test --junit out/results.xml --csv results.csv");

    let xml = sandbox.text("out/results.xml");
    let report = roxmltree::Document::parse(&xml).unwrap();
    let cases: Vec<_> = report.descendants().filter(|node| node.has_tag_name("testcase")).collect();
    let summary = cases.iter().map(|case| {
        (
            case.attribute("name").unwrap(),
            case.children().any(|child| child.has_tag_name("failure")),
        )
    });
    assert_eq!(summary.collect::<Vec<_>>(), [(name, true), ("ok", false)]);

    let row = csv::Reader::from_path(sandbox.path("results.csv"))
        .unwrap()
        .records()
        .next()
        .unwrap()
        .unwrap();
    assert_eq!([&row[1], &row[2]], [&format!("'{name}"), "failed"]);

    let svg = sandbox.text("velour-failures/fx/p/b-quotes-and-é.svg");
    assert!(
        roxmltree::Document::parse(&svg)
            .unwrap()
            .descendants()
            .any(|node| node.text().is_some_and(|text| text.contains(name)))
    );
}

#[test]
fn a_golden_that_would_prove_nothing_or_fail_at_once_is_refused() {
    let sandbox = Sandbox::new();
    for (clauses, message) in
        [("length 5ms; expect golden", "silent"), ("expect golden \"g.flac\"", "name it .wav")]
    {
        sandbox.write(
            "p.vel",
            mono(&format!("wet = 4 * dry -> comb(10ms, 0.5)\ntest \"x\" {{ {clauses} }}")),
        );
        sandbox.fails(1, "test p.vel --update").says(message);
    }
}

#[test]
fn the_order_of_tests_with_like_names_changes_nothing() {
    let test = |level: &str| {
        format!(
            "test \"level {level}\" {{ set level = {}dB; expect golden }}\n",
            level.trim_start_matches('+')
        )
    };
    let (up, down) = (test("+6"), test("-6"));
    let sandbox = with_tests(&format!("{up}{down}"));
    let write = |tests: [&str; 2]| {
        sandbox.write("fx/p.vel", stereo(&format!("{PATCH}\n{}", tests.concat())))
    };
    sandbox.ok("test --update");
    write([&down, &up]);
    sandbox.ok("test");

    // Numbered goldens, in the first order.
    let folder = sandbox.path("fx/goldens/p");
    for (marked, numbered) in
        [("level-6-92f6d7b6.wav", "level-6.wav"), ("level-6-22f1aa38.wav", "level-6-2.wav")]
    {
        std::fs::rename(folder.join(marked), folder.join(numbered)).unwrap();
    }
    write([&up, &down]);
    sandbox.ok("test").says("go by the tests' order");
    // One that comes to sound like the other must not pass by the other's golden.
    write([&up, &down.replace("= -6dB", "= 6dB")]);
    sandbox.fails(1, "test").says("1 passed, 1 failed");
    write([&down, &up]);
    sandbox.fails(1, "test").says("2 failed").says("`velour test --update` renames");

    let bytes = |name: &str| std::fs::read(folder.join(name)).unwrap();
    let stored = ["level-6.wav", "level-6-2.wav"].map(bytes);
    sandbox.ok("test --update").says("renamed").never_says("wrote");
    assert_eq!(["level-6-92f6d7b6.wav", "level-6-22f1aa38.wav"].map(bytes), stored);
    assert_eq!(folder.read_dir().unwrap().count(), 2);
    sandbox.ok("test").never_says("numbered");

    // A numbered golden that no test matches stays as it is.
    std::fs::rename(folder.join("level-6-92f6d7b6.wav"), folder.join("level-6.wav")).unwrap();
    write([&up.replace("= 6dB", "= 3dB"), &down]);
    sandbox.ok("test --update").says("wrote").never_says("renamed");
    assert_eq!(bytes("level-6.wav"), stored[0]);
}

#[test]
fn what_happens_to_an_input_is_told_once() {
    let test = |name: &str| format!("test \"{name}\" {{ input \"in.wav\"; expect peak < 20dB }}\n");
    let sandbox = with_tests(&(test("one") + &test("two")));
    sandbox.write_audio("fx/in.wav", 44_100, &[noise(1, 100)]);
    assert_eq!(sandbox.ok("test").stderr.matches("resampled from 44100").count(), 1);
}

#[test]
fn tests_with_one_name_are_two_cases_in_junit() {
    let sandbox = Sandbox::new();
    let tests =
        ["a", "a (2)", "a"].map(|name| format!("test \"{name}\" {{ expect peak < 1dB }}\n"));
    sandbox.write("p.vel", mono(&format!("wet = dry\n{}", tests.concat())));
    sandbox.ok("test p.vel --junit out.xml");
    let text = sandbox.text("out.xml");
    let report = roxmltree::Document::parse(&text).unwrap();
    let cases = report.descendants().filter(|node| node.has_tag_name("testcase"));
    assert_eq!(
        cases.filter_map(|case| case.attribute("name")).collect::<Vec<_>>(),
        ["a", "a (2)", "a (3)"]
    );
}

#[test]
fn tests_can_share_a_golden_only_if_they_sound_the_same() {
    let sandbox = Sandbox::new();
    let patch = |gain: f64, golden: &str| {
        mono(&format!("wet = dry * {gain}\ntest \"it\" {{ expect golden {golden} }}"))
    };
    for golden in ["\"g.wav\"", ""] {
        let other = if golden.is_empty() { "\"goldens/a/it.wav\"" } else { "\"./g.wav\"" };
        sandbox.write("a.vel", patch(0.5, golden));
        sandbox.write("b.vel", patch(0.5, other));
        sandbox.ok("test --update").says("2 passed");
        sandbox.write("b.vel", patch(0.25, other));
        sandbox.fails(1, "test --update").says("is also the golden of \"it\" in a.vel");
        sandbox.fails(1, "test --update --shard 2/2").says("is also the golden");
        sandbox.ok("test a.vel");
    }
}

#[test]
fn junit_holds_no_character_that_xml_forbids() {
    let sandbox = Sandbox::new();
    sandbox.write("p.vel", mono("wet = dry\ntest \"a\u{fffe}b\u{ffff}\" { expect peak < 1dB }"));
    sandbox.ok("test --junit out.xml");
    let xml = sandbox.text("out.xml");
    assert!(roxmltree::Document::parse(&xml).is_ok() && xml.contains("a???b???"), "{xml}");
}
