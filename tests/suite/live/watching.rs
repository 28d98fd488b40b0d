use std::fs;
use std::sync::mpsc;
use std::time::Duration;

use velour_runtime::Notices;
use velour_runtime::instance::Watcher;

use super::editor;
use crate::support::*;

const PATIENCE: Duration = Duration::from_secs(20);
/// Longer than a poll's interval.
const QUIET: Duration = Duration::from_millis(250);

#[test]
fn every_way_of_saving_any_of_the_files_is_noticed_and_nothing_else() {
    for poll in [false, true] {
        let sandbox = Sandbox::new();
        sandbox.write("lib/a.vel", "let g = 1");
        sandbox.write_audio("h.wav", 48_000, &[vec![1.0]]);
        let text = mono("use \"lib/a.vel\"\nwet = g * dry -> convolve(load(\"h.wav\"))");
        let (mut editor, (mailbox, messages)) = (editor(&sandbox, &text), mpsc::channel());
        let mut watcher = Watcher::new(poll, mailbox, Notices::ignored());
        watcher.watch(editor.files());

        let mut expect = |gain: f64, save: &dyn Fn()| {
            save();
            messages.recv_timeout(PATIENCE).expect("the save is noticed");
            while messages.recv_timeout(QUIET).is_ok() {}
            let heard = editor.reload().map_or(0.0, |_| run(editor.patch(), &[1.0])[0][0]);
            watcher.watch(editor.files());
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
