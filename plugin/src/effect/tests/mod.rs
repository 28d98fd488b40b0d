//! An instance, driven as its window drives it.

mod editing;
mod imports;
mod settings;

use std::fs;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use tempfile::TempDir;

use super::*;
use crate::buffers::{Bus, HostBuffers};
use crate::shared::{ControlKind, Draft, Gesture, Origin, ParamSlot, WindowCommand, WindowState};
use crate::user_folder::UserFolder;

const RATE_HZ: u32 = 48_000;

struct Rig {
    effect: Effect,
    folder: Arc<TempDir>,
}

fn patch(statements: &str) -> String {
    format!("input dry: 2\noutput wet: 2\n{statements}\n")
}

impl Rig {
    fn new() -> Self {
        Self::in_folder(TempDir::new().unwrap().into())
    }

    fn in_folder(folder: Arc<TempDir>) -> Self {
        let user_folder = UserFolder(Some(folder.path().join("user")));
        let product = Product { user_folder, ..Product::loader().unwrap() };
        Self { effect: Effect::new(product.into(), None).unwrap(), folder }
    }

    /// The project, saved and opened again.
    fn reopened(self) -> Self {
        let (state, other) =
            (self.effect.save(false).unwrap(), Self::in_folder(self.folder.clone()));
        assert!(other.effect.load(&state));
        assert!(other.effect.save(false).unwrap() == state);
        other
    }

    fn write(&self, name: &str, text: &str) -> PathBuf {
        let path = self.folder.path().join(name);
        fs::write(&path, text).unwrap();
        path
    }

    fn view(&self) -> Arc<WindowState> {
        self.effect.shared.mailbox.wait_for_step(None);
        self.effect.shared.view()
    }

    fn send(&self, command: WindowCommand) -> Arc<WindowState> {
        self.effect.shared.command(command);
        self.view()
    }

    fn open(&self, name: &str, statements: &str) -> PathBuf {
        let path = self.write(name, &patch(statements));
        assert_eq!(self.send(WindowCommand::Open(Origin::File(path.clone()))).mistakes, [""; 0]);
        path
    }

    fn example(&self, name: &str) -> Arc<WindowState> {
        self.send(WindowCommand::Open(Origin::Example(name.into())))
    }

    fn slot(&self, name: &str, text: &str) -> (ParamSlot, f64) {
        let view = self.view();
        match &view.controls.iter().find(|control| control.name == name).unwrap().kind {
            ControlKind::Knob { slot, fader, .. } => (*slot, fader.position_for(text).unwrap()),
            ControlKind::Field(_) => panic!("`{name}` has no knob"),
        }
    }

    fn turn(&self, name: &str, text: &str) {
        let (slot, position) = self.slot(name, text);
        self.effect.shared.perform(slot, Gesture::Move(position));
    }

    /// As the host shows it.
    fn value(&self, name: &str) -> String {
        let view = self.view();
        let control = view.controls.iter().find(|control| control.name == name).unwrap();
        match control.kind {
            ControlKind::Knob { slot, .. } => {
                control.text_at(self.effect.shared.values.shown(slot))
            }
            ControlKind::Field(_) => control.text_at(0.0),
        }
    }

    fn type_text(&self, text: &str) {
        let base = self.text();
        *lock(&self.effect.shared.draft) = Some(Draft { text: text.into(), base });
    }

    fn apply(&self, text: &str) -> Arc<WindowState> {
        self.type_text(text);
        self.send(WindowCommand::ApplyDraft)
    }

    /// What the editor shows with no draft.
    fn text(&self) -> String {
        self.view().editor.as_ref().unwrap().source.text().into()
    }

    fn player(&self) -> Player {
        self.effect.activate(TrackLayout { rate_hz: RATE_HZ, buses: self.effect.buses }).unwrap()
    }

    /// The left output, for an impulse on both inputs.
    fn response(&self, frames: usize) -> Vec<f32> {
        let response = play(&mut self.player(), 1.0, frames);
        self.effect.deactivate();
        response
    }

    fn gain(&self) -> f32 {
        self.response(1)[0]
    }

    #[track_caller]
    fn wait_until(&self, holds: impl Fn(&WindowState) -> bool) {
        let start = Instant::now();
        while !holds(&self.view()) {
            assert!(start.elapsed() < Duration::from_secs(300), "it never came to that");
            thread::sleep(Duration::from_millis(5));
        }
    }
}

/// The left output, for an input that is `first` and then silent.
#[expect(unsafe_code)]
fn play(player: &mut Player, first: f32, frames: usize) -> Vec<f32> {
    let mut channels = [vec![0.0; frames], vec![0.0; frames]];
    channels.iter_mut().for_each(|channel| channel[0] = first);
    let pointers = channels.each_mut().map(|channel| channel.as_mut_ptr());
    // SAFETY: both channels have `frames`, and outlast the call.
    unsafe {
        let bus = Bus::new(pointers.as_ptr(), 2);
        player.process(
            &HostBuffers::new(bus, Bus::default(), bus, frames),
            Mode::Offline,
            std::iter::empty(),
        );
    }
    channels.into_iter().next().unwrap()
}

#[test]
fn a_panic_on_any_thread_is_shown_and_the_instance_goes_on() {
    let rig = Rig::new();
    assert_eq!(attend::<()>(&rig.effect.session, |_| panic!("on the main thread")), None);
    assert!(rig.view().mistakes[0].ends_with("on the main thread"));
    rig.player().process(
        &HostBuffers::default(),
        Mode::Unknown,
        std::iter::from_fn(|| panic!("in a block")),
    );
    assert!(rig.view().mistakes[0].contains("silent until the host activates it again"));
    assert!(rig.effect.save(false).is_some());
}

/// The loader wrote it, and it is never written again. `fdn` and `room` are edited to be gains of 2
/// and 3, times `mix` and `level`. Side B has a preset that halves the level, and `mix` is locked.
#[test]
fn a_state_of_version_2_opens_whole() {
    let (rig, path) =
        (Rig::new(), concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/fixtures/version-2.state"));
    assert!(rig.effect.load(&fs::read(path).unwrap()));
    let view = rig.view();
    assert_eq!((rig.gain(), view.preset.as_ref().unwrap().name()), (0.25, "Half"));
    assert!(view.is_side_b && view.is_mix_locked && view.is_edited);
    assert_eq!(lock(&rig.effect.shared.draft).as_ref().unwrap().text, "# A draft.");
    rig.send(WindowCommand::SwitchSide);
    assert_eq!(rig.gain(), 0.5);
    rig.example("room");
    assert_eq!(rig.gain(), 0.75);
    rig.example("plate");
    assert_eq!([rig.value("decay"), rig.value("mix")], ["7 s", "0.25"]);
}
