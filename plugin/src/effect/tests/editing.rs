//! Text that is edited in the window, and on disk.

use super::*;
use crate::adapter::SyncStatus;
use crate::shared::WindowCommand::*;

fn status(view: &WindowState) -> Option<SyncStatus> {
    view.source_file.as_ref().map(|file| file.1)
}

#[test]
fn applied_text_keeps_the_tail_and_the_knobs_and_a_mistake_keeps_the_draft() {
    let rig = Rig::new();
    let text = |scale: &str| {
        patch(&format!(
            "param level = 1 in 0..1\nring = dry + ring -> delay(10ms)\nwet = ring * level * {scale}"
        ))
    };
    rig.apply(&text("1"));
    rig.turn("level", "0.5");
    let mut player = rig.player();
    play(&mut player, 1.0, 4_800);
    assert!(rig.apply(&text("oops")).mistakes[0].contains("oops"));
    assert!(lock(&rig.effect.shared.draft).is_some());
    assert!(rig.apply(&text("4")).mistakes.is_empty() && lock(&rig.effect.shared.draft).is_none());
    assert_eq!(play(&mut player, 0.0, 9_601)[9_600], 2.0);
}

#[test]
fn an_edited_example_and_its_draft_outlast_other_patches_and_the_project() {
    let rig = Rig::new();
    rig.apply(&patch("wet = dry * 3"));
    rig.type_text("wet = unfinished(");
    assert_eq!(rig.example("plate").kept, [Origin::Example("hall".into())]);
    assert!(lock(&rig.effect.shared.draft).is_none());
    let rig = rig.reopened();
    assert!(rig.example("hall").is_edited);
    assert_eq!(lock(&rig.effect.shared.draft).take().unwrap().text, "wet = unfinished(");
    assert_eq!(rig.gain(), 3.0);
    assert!(!rig.send(TakeOriginal).is_edited && rig.text().contains("hall_reverb"));
}

#[test]
fn a_save_on_disk_does_not_replace_an_edit_nor_an_edit_the_file_until_the_user_says_so() {
    let rig = Rig::new();
    let path = rig.open("p.vel", "wet = dry * 2");
    assert_eq!(status(&rig.apply(&patch("wet = dry * 3"))), Some(SyncStatus::Edited));
    let rig = rig.reopened();
    assert_eq!((status(&rig.view()), rig.gain()), (Some(SyncStatus::Edited), 3.0));
    rig.write("p.vel", &patch("wet = dry * 5"));
    rig.wait_until(|view| status(view) == Some(SyncStatus::Conflict));
    assert!(
        rig.send(SaveEdit).question.as_ref().unwrap().text.contains("changes that your edit lacks")
    );
    rig.send(Answer(false));
    assert_eq!((rig.gain(), fs::read_to_string(&path).unwrap()), (3.0, patch("wet = dry * 5")));

    assert_eq!((status(&rig.send(TakeOriginal)), rig.gain()), (Some(SyncStatus::Playing), 5.0));
    assert_eq!((status(&rig.send(Undo)), rig.gain()), (Some(SyncStatus::Conflict), 3.0));
    assert_eq!(status(&rig.send(KeepEdit)), Some(SyncStatus::Edited));
    rig.send(SaveEdit);
    assert_eq!(status(&rig.send(Answer(true))), Some(SyncStatus::Playing));
    assert_eq!(fs::read_to_string(&path).unwrap(), patch("wet = dry * 3"));
    rig.write("p.vel", &patch("wet = dry * 7"));
    rig.wait_until(|view| view.editor.as_ref().unwrap().source.text().contains('7'));
    assert_eq!(rig.gain(), 7.0);
}

#[test]
fn a_draft_outlasts_a_save_on_disk_and_replaces_that_only_after_a_yes() {
    let rig = Rig::new();
    rig.open("p.vel", "wet = dry * 2");
    rig.type_text(&patch("wet = dry * 3"));
    rig.write("p.vel", &patch("wet = dry * 5"));
    rig.wait_until(|view| view.editor.as_ref().unwrap().source.text().contains('5'));
    assert!(rig.send(ApplyDraft).question.is_some());
    assert_eq!(rig.gain(), 5.0);
    rig.send(Answer(true));
    assert_eq!(rig.gain(), 3.0);
}

#[test]
fn an_edit_keeps_its_paths_as_typed_and_hears_the_files_that_it_uses() {
    let rig = Rig::new();
    fs::create_dir(rig.folder.path().join("sub")).unwrap();
    rig.write("lib.vel", "let scale = 2");
    rig.open("sub/p.vel", "use \"../lib.vel\"\nwet = dry * scale");
    let rig = rig.reopened();
    let edited = rig.text().replace("* scale", "* scale * 10");
    assert!(edited.contains("../lib.vel"));
    rig.apply(&edited);
    rig.write("lib.vel", "let scale = 3");
    rig.wait_until(|_| rig.gain() == 30.0);
    let rig = rig.reopened();
    assert_eq!(rig.text(), edited);

    fs::remove_file(rig.folder.path().join("lib.vel")).unwrap();
    fs::remove_dir_all(rig.folder.path().join("sub")).unwrap();
    let rig = rig.reopened();
    rig.apply(&rig.text().replace("* 10", "* 100"));
    assert_eq!(rig.gain(), 300.0);
}
