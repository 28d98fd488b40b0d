//! The window in a host that lends it no run loop. Places are those of the hall, at the first size.

use std::time::{Duration, Instant};

use serde_json::json;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;

use crate::desktop::Parent;
use crate::host::*;
use crate::support::*;

const SIZE: (i32, i32) = (940, 580);
const DECAY_KNOB: (i32, i32) = (75, 150);
const DECAY_VALUE: (i32, i32) = (75, 194);
const DECAY: ParamID = 1;

/// Lets the window draw. Nothing is asserted of how long that takes.
fn pause(plugin: &Plugin) {
    let start = Instant::now();
    plugin.wait_until("time passes", || start.elapsed() > Duration::from_millis(150));
}

/// A window that has not drawn yet misses a gesture, so it is made until it has its effect.
fn repeat(
    plugin: &Plugin,
    parent: &Parent,
    [from, to]: [(i32, i32); 2],
    has_effect: impl Fn() -> bool,
) {
    plugin.wait_until("the window answers", || {
        parent.point(from);
        pause(plugin);
        parent.set_button(true);
        parent.point(to);
        pause(plugin);
        parent.set_button(false);
        pause(plugin);
        has_effect()
    });
}

#[test]
#[ignore = "needs `scripts/plugin --debug` and Xvfb"]
fn a_drag_is_recorded_while_the_window_is_open_and_leaves_the_space_bar_to_the_host() {
    let _turn = turn();
    for context in [Context::Bare, Context::WithRunLoop] {
        let (plugin, parent) = (Plugin::load(context), Parent::new());
        let (before, _view) =
            (unsafe { plugin.controller.getParamNormalized(DECAY) }, plugin.open(&parent));
        let has_ended = || plugin.calls().iter().any(|call| call.0 == Call::End(DECAY));
        repeat(&plugin, &parent, [DECAY_KNOB, (DECAY_KNOB.0, DECAY_KNOB.1 - 40)], has_ended);
        let calls = plugin.calls();
        assert_eq!(calls[0].0, Call::Begin(DECAY));
        assert!(
            calls.iter().any(|call| matches!(call.0, Call::Edit(DECAY, to) if to > before + 0.1))
        );
        // Only Linux with no run loop has no way to the main thread.
        assert!(
            calls.iter().all(|call| call.1 == (cfg!(windows) || context == Context::WithRunLoop))
        );
        assert!(parent.hears_space_bar());
    }
}

#[test]
#[ignore = "needs `scripts/plugin --debug` and Xvfb"]
fn the_keyboard_is_taken_only_while_a_value_is_typed_and_a_host_can_hand_keys_over() {
    let _turn = turn();
    let (plugin, parent) = (Plugin::load(Context::WithRunLoop), Parent::new());
    let view = plugin.open(&parent);
    let press = |character: char, code: i16| unsafe {
        view.0.onKeyDown(character as u16, code, 0) == kResultOk
    };
    assert!(!press(' ', VirtualKeyCodes_::KEY_SPACE as i16));
    repeat(&plugin, &parent, [DECAY_VALUE; 2], || !parent.has_focus());
    assert!(!parent.hears_space_bar());
    assert!(press('\0', VirtualKeyCodes_::KEY_END as i16));
    assert!((0..8).all(|_| press('\0', VirtualKeyCodes_::KEY_BACK as i16)));
    assert!(
        "3,0".chars().all(|character| press(character, 0))
            && press('\0', VirtualKeyCodes_::KEY_RETURN as i16)
    );
    plugin.wait_until("the focus is back", || parent.has_focus());
    assert_near(
        unsafe { plugin.controller.getParamNormalized(DECAY) },
        0.5,
        1e-9,
        "3 s of 0.3 to 30",
    );
    assert!(parent.hears_space_bar() && !press('3', 0));
}

#[test]
#[ignore = "needs `scripts/plugin --debug` and Xvfb"]
fn a_late_scale_and_a_stored_size_resize_the_open_window() {
    let (_turn, sandbox) = (turn(), Sandbox::new());
    let (plugin, parent) = (Plugin::load(Context::WithRunLoop), Parent::new());
    let view = plugin.open(&parent);
    plugin.wait_until("it is shown", || parent.child_size() == Some(SIZE));
    unsafe { view.0.cast::<IPlugViewContentScaleSupport>().unwrap().setContentScaleFactor(2.0) };
    plugin.wait_until("it has grown", || parent.child_size() == Some((2 * SIZE.0, 2 * SIZE.1)));
    plugin.restore(&state(
        &sandbox,
        &stereo("wet = dry"),
        json!({"window": {"width": 700, "height": 450}}),
    ));
    plugin.wait_until("it has the stored size", || parent.child_size() == Some((1400, 900)));
    assert_eq!(view.size(), (1400, 900));
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "needs `scripts/plugin --debug` and Xvfb"]
fn a_host_that_gives_no_scale_gets_the_systems() {
    let _turn = turn();
    crate::desktop::set_dpi(144);
    let (plugin, parent) = (Plugin::load(Context::Bare), Parent::new());
    let view = plugin.open(&parent);
    assert_eq!((view.size(), parent.child_size()), ((1410, 870), Some((1410, 870))));
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "needs `scripts/plugin --debug` and Xvfb"]
fn a_patch_that_is_dropped_on_the_window_plays() {
    let (_turn, sandbox) = (turn(), Sandbox::new());
    let (plugin, parent) = (Plugin::load(Context::WithRunLoop), Parent::new());
    let (_view, mode) = (plugin.open(&parent), ProcessModes_::kOffline as i32);
    plugin.activate(mode);
    sandbox.write("my patch.vel", stereo("wet = dry * 3"));
    parent.drop_file(&sandbox.path("my patch.vel"));
    plugin
        .wait_until("it plays", || plugin.process(mode, 1.0, 0, std::ptr::null_mut()).0[0] == 3.0);
}

/// A thread that is still there could race the host's exit.
#[test]
#[ignore = "needs `scripts/plugin --debug` and Xvfb"]
fn the_window_opens_and_closes_200_times_and_leaves_no_thread() {
    let _turn = turn();
    let (plugin, parent) = (Plugin::load(Context::WithRunLoop), Parent::new());
    // A thread has the name of the one that started it, unless it is given another.
    let name = |task: std::path::PathBuf| std::fs::read_to_string(task.join("comm")).ok();
    let namesakes = || {
        let tasks = std::fs::read_dir("/proc/self/task").into_iter().flatten().flatten();
        let is_running = |task: &std::fs::DirEntry| {
            std::fs::read(task.path().join("environ")).is_ok_and(|own| !own.is_empty())
        };
        tasks
            .filter(|task| name(task.path()) == name("/proc/thread-self".into()))
            .filter(is_running)
            .count()
    };
    let before = namesakes();
    for cycle in 0..200 {
        let view = plugin.open(&parent);
        if cycle % 20 == 0 {
            pause(&plugin);
        }
        assert!(cfg!(windows) || namesakes() > before);
        drop(view);
        assert!(cfg!(windows) || namesakes() <= before, "in cycle {cycle}");
        assert_eq!(parent.child_size(), None);
    }
}
