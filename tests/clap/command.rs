//! `velour plugin`.

use std::fs;

use crate::host::Plugin;
use crate::studio::*;
use crate::support::*;

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn two_plug_ins_load_side_by_side_with_their_own_names_ids_and_sounds() {
    let studio = Studio::new();
    let mut half = studio.export("half", &mono("param level = 0.5 in 0..1\nwet = dry * level"));
    let mut late =
        studio.export("späť", &mono("param gap = 1smp in 0smp..9smp\nwet = dry -> delay(gap)"));
    let mut loader = studio.loader();
    assert_eq!([&half.name, &late.name, &loader.name], ["half", "späť", "Velour"]);
    assert_eq!([&half.id, &late.id], ["org.velour.patch.half", "org.velour.patch.späť"]);
    assert_eq!([half.names(), late.names()], [["level", "Bypass"], ["gap", "Bypass"]]);
    assert!(loader.names().contains(&"decay".into()));
    assert_eq!(bounce(&mut half, RATE_HZ, &[impulse(2), impulse(2)])[0], [0.5, 0.0]);
    assert_eq!(bounce(&mut late, RATE_HZ, &[impulse(2), impulse(2)])[0], [0.0, 1.0]);
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn a_plug_in_that_is_made_again_keeps_its_ids_and_a_project_keeps_its_sound() {
    let studio = Studio::new();
    let mut first = studio.export("room", &mono("param level = 1 in 0..1\nwet = dry * level"));
    first.type_in("level", "0.5");
    studio.write(
        "room.vel",
        mono("param more = 1 in 0..9\nparam level = 1 in 0..1\nwet = dry * level * more"),
    );
    studio.ok("plugin room.vel -o again --set more=3");
    let mut second = Plugin::load(&studio.path("again/room.clap"));
    assert_eq!((second.param("level"), &second.id), (first.param("level"), &first.id));
    assert_eq!(gain_of(&mut second), 3.0);
    second.restore(&first.save());
    assert_eq!(gain_of(&mut second), 0.5);
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn every_shipped_example_becomes_a_plug_in_that_sounds_as_it_renders() {
    let studio = Studio::new();
    for path in files_in("patches", "vel") {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let patch = compile_as(&path, &fs::read_to_string(&path).unwrap());
        let (buses, rate_hz) =
            (velour_runtime::io_layout::Buses::of(&patch.program), patch.rate_hz);
        let mut plugin = studio.export(name, &fs::read_to_string(&path).unwrap());
        let mut input = vec![noise(1, rate_hz as usize / 4); plugin.ports(true)[0]];
        input.extend(vec![
            noise(2, rate_hz as usize / 4);
            plugin.ports(true).get(1).copied().unwrap_or(0)
        ]);
        let own = [&input[..buses.main], &input[input.len() - buses.side..]].concat();
        let expected = studio.rendered(&format!("{name}.vel"), rate_hz, &own);
        let output = bounce(&mut plugin, rate_hz, &input);
        assert_same_sound(&output[..expected.len()], &expected, name);
        // Windows deletes no library that is loaded.
        if cfg!(unix) {
            fs::remove_dir_all(studio.path("out")).unwrap();
        }
    }
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn what_it_cannot_do_is_said_and_nothing_is_written() {
    let studio = Studio::new();
    studio.write("bad.vel", mono("wet = dyr"));
    studio.write("p.vel", mono("param times = [1ms, 2ms]\nwet = dry -> delay(times) -> sum()"));
    studio.write("fake/Velour.clap", "text");
    studio.fails(1, "plugin bad.vel -o out").says("bad.vel:3");
    studio.fails(1, "plugin p.vel -o out --template nowhere").says("Velour.clap is not in nowhere");
    studio.fails(1, "plugin p.vel -o out --template fake").says("it is not the plug-in");
    studio.fails(2, "plugin p.vel -o out --name a/b").says("no slash");
    assert!(!studio.path("out").exists());

    studio.write("out/p.clap", "another maker's");
    studio.fails(1, "plugin p.vel -o out").says("was not made from a patch");
    assert_eq!(studio.text("out/p.clap"), "another maker's");
    for _ in 0..2 {
        studio.ok("plugin p.vel -o out --name Mine").says("only the plug-in's window can set it");
    }
}
