//! Patches that use names which are gone open with the sound that they had.

use std::fs;

use velour_patchlang::Source;
use velour_patchlang::editor::fixes;

use crate::support::*;

const RETIRED: [&str; 5] =
    ["even_dark_velvet", "even_flutter_between", "trip_loss", "noise_rate", "drawn_at"];

fn fixture(name: &str) -> std::path::PathBuf {
    repository("tests/fixtures/retired-names").join(name)
}

fn assert_has_stored_sound(text: &str, name: &str) {
    let golden = read_audio(&fixture(&format!("goldens/{name}/sound.wav")));
    let source = Source::new("p.vel".as_ref(), text);
    let (patch, _) = compiler().compile(source, golden.format.rate_hz).unwrap();
    let channels = run(&patch, &impulse(golden.frames())).into_iter().zip(golden.channels());
    for (channel, (actual, stored)) in channels.enumerate() {
        assert_close(&actual, &stored, -100.0, &format!("channel {channel} of {name}"));
    }
}

#[test]
fn a_stored_patch_keeps_its_sound_and_so_does_each_quick_fix() {
    for name in ["unpinned", "pinned"] {
        let mut text = fs::read_to_string(fixture(&format!("{name}.vel"))).unwrap();
        let mut count = 0;
        loop {
            assert_has_stored_sound(&text, name);
            let (_, warnings) =
                compiler().compile(Source::new("p.vel".as_ref(), &text), 32_000).unwrap();
            let Some(warning) = warnings.iter().find(|one| one.message.contains("retired")) else {
                break;
            };
            let edit = fixes(warning).remove(0).edit;
            assert!(warning.hint.as_ref().unwrap().contains(&edit.text), "{warning}");
            text.replace_range(edit.bytes, &edit.text);
            count += 1;
        }
        assert_eq!(count, 9, "{text}");
        assert!(!RETIRED.iter().any(|name| text.contains(name)), "{text}");
        let has_plain_spelling = text.contains(
            "-> dark_velvet(50ms))[0],\n    dry -> flutter_between(2m, 0.5s, tone: 1.5kHz),",
        ) && text.contains("normalize(-12dB, by: \"energy\")");
        assert_eq!(has_plain_spelling, name == "unpinned", "{text}");
    }
}

#[test]
fn a_stored_bundle_keeps_its_sound_and_its_settings() {
    let sandbox = Sandbox::new();
    fs::copy(fixture("stored.velpack"), sandbox.path("old.velpack")).unwrap();
    let outcome = sandbox.ok("ir old.velpack --rate 32000 --length 70ms -o out.wav");
    RETIRED.iter().for_each(|name| _ = outcome.says(&format!("`{name}` is retired")));
    let [actual, stored] = [sandbox.audio("out.wav"), read_audio(&fixture("stored.wav"))];
    assert_close(&actual.channels().concat(), &stored.channels().concat(), -100.0, "the bundle");
}

#[test]
fn a_name_of_ones_own_is_not_retired() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "own.vel",
        "block trip_loss(x, noise_rate, reference_rate) { return x * noise_rate * reference_rate }",
    );
    sandbox.write("p.vel", mono("use std.colourless\nuse \"own.vel\"\nwet = dry -> trip_loss(noise_rate: 2, reference_rate: 3)"));
    sandbox.ok("ir p.vel -o out.wav").never_says("warning");
    assert_eq!(sandbox.audio("out.wav").samples, [6.0]);

    let text =
        mono("use std.colourless\nblock absorb(x) { return x }\nwet = dry -> trip_loss([1s], 2s)");
    let (_, warnings) = compiler().compile(Source::new("p.vel".as_ref(), &text), 48_000).unwrap();
    assert!(
        fixes(&warnings[0]).is_empty() && warnings[0].hint.as_ref().unwrap().contains("rename")
    );
}

#[test]
fn the_library_and_the_manual_do_not_offer_them() {
    let pages =
        [files_in("docs", "md"), files_in("patches", "vel"), files_in("patches/std", "vel")];
    for path in pages.concat().iter().filter(|path| !path.ends_with("upgrading.md")) {
        let text = fs::read_to_string(path).unwrap();
        assert!(!RETIRED.iter().any(|name| text.contains(name)), "{}", path.display());
    }
    let sandbox = Sandbox::new();
    sandbox.write("p.vel", mono("use std.colourless\nwet = dry -> trip_los([1s], 2s)"));
    sandbox.fails(1, "check p.vel").never_says("trip_loss");
}
