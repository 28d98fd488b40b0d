use std::fs;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use velour::{Compiler, Controller, Event};
use velour_files::Notices;
use velour_files::watch::{Detection, Watcher};
use velour_runtime::instance::{LivePatch, ParamInput, PatchSource};

use super::settled_level;
use crate::support::*;

const PATIENCE: Duration = Duration::from_secs(20);
/// Longer than a poll's interval.
const QUIET: Duration = Duration::from_millis(250);

#[test]
fn every_way_of_saving_any_of_the_files_is_noticed_and_nothing_else() {
    for detection in [Detection::Events, Detection::Polling] {
        let sandbox = Sandbox::new();
        sandbox.write("lib/a.vel", "let g = 1");
        sandbox.write_audio("h.wav", 48_000, &[vec![1.0]]);
        let text = mono("use \"lib/a.vel\"\nwet = g * dry -> convolve(load(\"h.wav\"))");
        let (mut live, (mailbox, messages)) = (sandbox.live_patch(&text), mpsc::channel());
        let mut watcher = Watcher::new(detection, move || _ = mailbox.send(()), Notices::ignored());
        watcher.watch(live.dependencies().paths());

        let mut expect = |gain: f64, save: &dyn Fn()| {
            save();
            messages.recv_timeout(PATIENCE).expect("the save is noticed");
            while messages.recv_timeout(QUIET).is_ok() {}
            let heard = live.reload().map_or(0.0, |()| run(live.patch(), &[1.0])[0][0]);
            watcher.watch(live.dependencies().paths());
            assert_eq!(heard, gain);
        };
        expect(2.0, &|| sandbox.write("lib/a.vel", "let g = 2"));
        expect(1.0, &|| sandbox.write_audio("h.wav", 48_000, &[vec![0.5]]));
        expect(3.0, &|| {
            sandbox.write("p.tmp", format!("{text} * 3"));
            fs::rename(sandbox.path("p.tmp"), sandbox.path("p.vel")).unwrap();
        });
        expect(4.0, &|| {
            fs::remove_file(sandbox.path("p.vel")).unwrap();
            sandbox.write("p.vel", format!("{text} * 4"));
        });
        expect(0.0, &|| fs::remove_dir_all(sandbox.path("lib")).unwrap());
        expect(10.0, &|| sandbox.write("lib/a.vel", "let g = 5"));
        expect(12.0, &|| sandbox.write("lib/a.vel", "let g = 6"));

        sandbox.write("other.txt", "");
        assert!(messages.recv_timeout(QUIET).is_err(), "reading the patch is no save");
    }
}

/// The next save that the controller takes: nothing, or why it was refused.
fn next_save(controller: &mut Controller) -> Result<(), String> {
    let deadline = Instant::now() + PATIENCE;
    while Instant::now() < deadline {
        for event in controller.update() {
            match event {
                Event::Reloaded => return Ok(()),
                Event::Refused(error) => return Err(error.to_string()),
                _ => {}
            }
        }
        std::thread::sleep(Duration::from_millis(2));
    }
    panic!("the save was not noticed");
}

#[test]
fn a_watching_controller_takes_saves_and_outlives_mistakes() {
    let sandbox = Sandbox::new();
    let save = |name: &str, text: &str| {
        sandbox.write("saving", text);
        fs::rename(sandbox.path("saving"), sandbox.path(name)).unwrap();
    };
    save("p.vel", &mono("wet = dry"));
    let mut controller = Compiler::new().load_file(sandbox.path("p.vel")).unwrap();
    let mut processor = controller.activate().unwrap();

    save("p.vel", &mono("wet = dry * 2"));
    controller.watch();
    assert_eq!(next_save(&mut controller), Ok(()), "this came before the watch");
    assert_eq!(settled_level(&mut controller, &mut processor), 2.0);

    assert!(controller.load_file(sandbox.path("elsewhere/q.vel")).is_err());
    save("p.vel", &mono("use \"g.vel\"\nwet = dry * g"));
    assert!(next_save(&mut controller).unwrap_err().contains("g.vel"));
    assert_eq!(settled_level(&mut controller, &mut processor), 2.0);

    save("g.vel", "let g = 3");
    while next_save(&mut controller).is_err() {}
    assert_eq!(settled_level(&mut controller, &mut processor), 3.0);
}

#[test]
#[cfg(unix)]
fn a_link_to_a_folder_is_followed_when_it_is_pointed_elsewhere() {
    for detection in [Detection::Events, Detection::Polling] {
        let sandbox = Sandbox::new();
        sandbox.write("one/a.vel", "let g = 1");
        sandbox.write("two/a.vel", "let g = 2");
        let point = |link: &str, target: &str| {
            std::os::unix::fs::symlink(target, sandbox.path("new")).unwrap();
            fs::rename(sandbox.path("new"), sandbox.path(link)).unwrap();
        };
        fs::create_dir(sandbox.path("links")).unwrap();
        point("links/inner", "../one");
        point("lib", "links/inner");
        let mut live = sandbox.live_patch(&mono("use \"lib/a.vel\"\nwet = g * dry"));
        let (mailbox, messages) = mpsc::channel();
        let mut watcher = Watcher::new(detection, move || _ = mailbox.send(()), Notices::ignored());
        let mut gain_after = |change: &dyn Fn()| {
            watcher.watch(live.dependencies().paths());
            change();
            messages.recv_timeout(PATIENCE).expect("the change is noticed");
            while messages.recv_timeout(QUIET).is_ok() {}
            live.reload().map(|()| run(live.patch(), &[1.0])[0][0]).unwrap()
        };
        assert_eq!(gain_after(&|| point("links/inner", "../two")), 2.0);
        assert_eq!(gain_after(&|| sandbox.write("two/a.vel", "let g = 3")), 3.0);
        assert_eq!(gain_after(&|| point("lib", "one")), 1.0);
    }
}

#[test]
fn a_response_of_the_same_size_and_time_is_still_another() {
    for detection in [Detection::Events, Detection::Polling] {
        let sandbox = Sandbox::new();
        // It is too large for a poll to read.
        let save = |gain: f64| {
            sandbox.write_audio("h.wav", 48_000, &[vec![gain; 100_000]]);
            let file = fs::File::options().write(true).open(sandbox.path("h.wav")).unwrap();
            file.set_modified(std::time::UNIX_EPOCH + Duration::from_secs(1 << 30)).unwrap();
        };
        save(0.5);
        let mut live = sandbox.live_patch(&mono("wet = dry -> convolve(load(\"h.wav\"))"));
        let (mailbox, messages) = mpsc::channel();
        let mut watcher = Watcher::new(detection, move || _ = mailbox.send(()), Notices::ignored());
        watcher.watch(live.dependencies().paths());
        // A file system's clock goes in steps.
        std::thread::sleep(QUIET);
        save(0.25);
        if cfg!(unix) || detection == Detection::Events {
            messages.recv_timeout(PATIENCE).expect("the new file is noticed");
        }
        live.reload().unwrap();
        assert_eq!(run(live.patch(), &[1.0])[0][0], 0.25);
    }
}

#[test]
fn a_file_that_a_failed_save_has_dropped_is_not_watched_again_when_a_param_moves() {
    let sandbox = Sandbox::new();
    let text =
        |file| mono(&format!("param level = 1\nwet = dry -> convolve(load(\"{file}\")) * level"));
    sandbox.write_audio("a.wav", 48_000, &[impulse(8)]);
    sandbox.write("p.vel", text("a.wav"));
    let mut live =
        LivePatch::new(compiler(), PatchSource::File(sandbox.path("p.vel")), 48_000).unwrap();
    fs::rename(sandbox.path("a.wav"), sandbox.path("b.wav")).unwrap();
    sandbox.write("p.vel", text("typo.wav"));
    assert!(live.reload().is_err());
    live.set_param("level", &ParamInput::Text("0.5".into())).unwrap();
    assert_eq!(live.dependencies().paths(), ["p.vel", "typo.wav"].map(|name| sandbox.path(name)));
    assert!(!live.dependencies().has_changed());
}
