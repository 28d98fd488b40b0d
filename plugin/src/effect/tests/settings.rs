//! Presets, the lock on `mix`, each patch's own settings, undo and A/B.

use super::*;
use crate::shared::PresetId;
use crate::shared::WindowCommand::*;

const LEVELS: &str = "param mix = 0.5 in 0..1\nparam level = 1 in 0..4\nwet = dry * mix * level
preset \"Loud\" { set level = 4; set mix = 0.25 }\npreset \"Wet\" { set mix = 1 }";

fn preset(name: &str) -> WindowCommand {
    ChoosePreset(Some(PresetId::Patch(name.into())))
}

#[test]
fn a_preset_gives_the_other_params_their_defaults_even_in_a_stored_project() {
    let rig = Rig::new();
    rig.open("p.vel", LEVELS);
    rig.turn("level", "3");
    let rig = rig.reopened();
    assert!(rig.view().is_modified && !rig.send(preset("Wet")).is_modified);
    assert_eq!((rig.gain(), rig.value("level")), (1.0, "1".into()));
    assert!(!rig.send(preset("Loud")).is_mix_locked, "a preset's own full mix is no send");
    let rig = rig.reopened();
    assert_eq!(
        (rig.value("mix"), rig.view().preset.as_ref().unwrap().name()),
        ("0.25".into(), "Loud")
    );
    rig.send(ChoosePreset(None));
    assert_eq!(rig.reopened().gain(), 0.5);
}

#[test]
fn a_users_preset_reaches_other_projects_and_is_replaced_or_deleted_only_after_a_yes() {
    let (rig, name) = (Rig::new(), "../a \"b\": c");
    let own = || ChoosePreset(Some(PresetId::User(name.into())));
    rig.turn("decay", "7 s");
    assert!(rig.send(SavePreset(name.into())).question.is_none());
    let other = Rig::in_folder(rig.folder.clone());
    assert_eq!(other.view().presets.last().unwrap().name(), name);
    for (answer, expected) in [(false, "7 s"), (true, "9 s")] {
        other.turn("decay", "9 s");
        assert!(other.send(SavePreset(name.into())).question.is_some());
        other.send(Answer(answer));
        rig.send(Refresh);
        rig.send(own());
        assert_eq!(rig.value("decay"), expected);
    }
    assert_eq!(fs::read_dir(rig.folder.path().join("user/presets/hall")).unwrap().count(), 1);
    assert!(rig.send(DeletePreset(name.into())).question.is_some());
    assert!(rig.send(Answer(true)).presets.iter().all(|id| id.name() != name));
}

#[test]
fn a_locked_mix_survives_presets_patches_and_one_that_has_none() {
    let rig = Rig::new();
    rig.turn("mix", "0.8");
    rig.send(LockMix(true));
    rig.send(preset("Vocal"));
    assert_eq!([rig.value("mix"), rig.value("predelay")], ["0.8", "40 ms"]);
    rig.open("none.vel", "wet = dry");
    assert!(rig.view().remarks[0].contains("no `mix`"));
    let rig = rig.reopened();
    rig.open("p.vel", LEVELS);
    assert_eq!(rig.gain(), 0.8);
    rig.send(LockMix(false));
    rig.send(preset("Loud"));
    assert_eq!(rig.value("mix"), "0.25");
}

#[test]
fn a_mix_that_is_turned_fully_up_puts_no_dry_sound_on_a_send_unless_it_is_unlocked() {
    let rig = Rig::new();
    rig.turn("mix", "100%");
    assert!(rig.example("chamber").is_mix_locked);
    assert_eq!(rig.gain(), 0.0);
    rig.send(LockMix(false));
    rig.example("plate");
    assert_eq!(rig.value("mix"), "0.4");
}

#[test]
fn each_patch_comes_back_as_it_was_left() {
    let rig = Rig::new();
    rig.send(preset("Choir"));
    rig.turn("decay", "9 s");
    let path = rig.open("p.vel", LEVELS);
    rig.turn("level", "3");
    rig.example("plate");
    assert_eq!(rig.value("decay"), "2.5 s");
    rig.write("p.vel", &patch("param level = 1 in 0..4\nwet = dry * level * 2"));
    let rig = rig.reopened();
    assert_eq!(rig.send(Open(Origin::File(path.clone()))).recent_files, [path]);
    assert_eq!(rig.gain(), 6.0);
    assert_eq!(rig.example("hall").preset.as_ref().unwrap().name(), "Choir");
    assert_eq!([rig.value("decay"), rig.value("size")], ["9 s", "1.6"]);
}

#[test]
fn undo_and_redo_retrace_every_kind_of_step() {
    let rig = Rig::new();
    let path = rig.write(
        "p.vel",
        &patch(&format!("{}\nparam list = [1]", LEVELS.replace("* level", "* level * list"))),
    );
    let steps: [&dyn Fn(); 6] = [
        &|| _ = rig.send(Open(Origin::File(path.clone()))),
        &|| {
            let (slot, position) = rig.slot("level", "3");
            let drag = [Gesture::Begin, Gesture::Move(0.1), Gesture::Move(position), Gesture::End];
            drag.into_iter().for_each(|gesture| rig.effect.shared.perform(slot, gesture));
        },
        &|| _ = rig.send(Set { name: "list".into(), text: "[5]".into(), is_step: true }),
        &|| _ = rig.send(preset("Loud")),
        &|| _ = rig.apply(&patch("wet = dry * 7")),
        &|| _ = rig.example("plate"),
    ];
    let mut gains = vec![rig.gain()];
    gains.extend(steps.iter().map(|step| (step(), rig.view(), rig.gain()).2));
    assert_eq!(gains[1..6], [0.5, 1.5, 7.5, 1.0, 7.0]);
    for &gain in gains.iter().rev().skip(1) {
        rig.send(Undo);
        assert_eq!(rig.gain(), gain);
    }
    assert!(!rig.view().can_undo);
    for &gain in &gains[1..] {
        rig.send(Redo);
        assert_eq!(rig.gain(), gain);
    }
    assert!(!rig.view().can_redo);
}

#[test]
fn a_and_b_keep_their_own_patches_and_a_copy_can_be_undone() {
    let rig = Rig::new();
    rig.open("a.vel", LEVELS);
    assert!(rig.send(SwitchSide).is_side_b);
    rig.open("b.vel", "wet = dry * 3");
    let rig = rig.reopened();
    let switched = || (rig.send(SwitchSide), rig.gain()).1;
    assert_eq!([switched(), switched(), switched()], [0.5, 3.0, 0.5]);
    rig.send(CopyToOtherSide);
    assert_eq!(switched(), 0.5);
    rig.send(Undo);
    assert_eq!(rig.gain(), 3.0);
}

#[test]
fn clearing_ends_an_endless_tail_and_new_sound_still_rings() {
    let rig = Rig::new();
    rig.open("p.vel", "wet = dry + wet -> delay(10ms)");
    let mut player = rig.player();
    assert_eq!(play(&mut player, 1.0, 4_801)[4_800], 1.0);
    rig.send(ClearTail);
    assert!(play(&mut player, 0.0, 9_600)[4_800..].iter().all(|&sample| sample == 0.0));
    assert_eq!(play(&mut player, 1.0, 4_801)[4_800], 1.0);
}
