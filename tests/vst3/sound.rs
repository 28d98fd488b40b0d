//! With no window: the state, the tail and the song.

use std::ptr::null_mut;
use std::thread;

use serde_json::json;
use vst3::Steinberg::Vst::*;

use crate::host::*;
use crate::support::*;

const OFFLINE: i32 = ProcessModes_::kOffline as _;

fn with_patch(sandbox: &Sandbox, context: Context, statements: &str) -> Plugin {
    let plugin = Plugin::load(context);
    assert!(plugin.restore(&state(sandbox, &stereo(statements), json!({}))));
    plugin
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn a_save_is_announced_on_the_main_thread_with_the_window_shut() {
    let (_turn, sandbox) = (turn(), Sandbox::new());
    let context = if cfg!(windows) { Context::Bare } else { Context::WithRunLoop };
    let plugin = with_patch(&sandbox, context, "wet = dry");
    let known = plugin.calls().len();
    sandbox.write("p.vel", stereo("rate 32kHz\nparam new = 1 in 0..1\nwet = dry * new"));
    plugin.activate(OFFLINE);
    let has = |flag| {
        plugin.calls()[known..]
            .iter()
            .any(|call| matches!(call.0, Call::Restart(flags) if flags & flag != 0))
    };
    plugin.wait_until("names and latency", || {
        has(RestartFlags_::kParamTitlesChanged) && has(RestartFlags_::kLatencyChanged)
    });
    assert!(plugin.calls().iter().all(|call| call.1));
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn with_no_side_chain_only_a_key_with_a_fallback_hears_the_track() {
    let (_turn, sandbox) = (turn(), Sandbox::new());
    for (port, level) in [("input key: 2 = dry", 0.75), ("input key: 2", 0.25)] {
        let plugin = with_patch(&sandbox, Context::Bare, &format!("{port}\nwet = dry + 2 * key"));
        plugin.activate(OFFLINE);
        assert_eq!(plugin.process(OFFLINE, 0.25, 0, null_mut()).0[0], level);
    }
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn a_state_from_another_thread_is_announced_on_the_main_one_and_a_bad_one_is_refused() {
    let (_turn, sandbox) = (turn(), Sandbox::new());
    let (plugin, state) =
        (Plugin::load(Context::WithRunLoop), state(&sandbox, &stereo("wet = dry"), json!({})));
    let component = &plugin.component;
    assert!(thread::scope(|scope| scope.spawn(|| restore(component, &state)).join().unwrap()));
    plugin.wait_until("it is announced", || !plugin.calls().is_empty());
    assert!(plugin.calls().iter().all(|call| call.1));
    assert!(!plugin.restore(b"no state") && plugin.save() == b"no state");
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn a_host_that_asks_once_gets_the_tail_that_the_project_has_stored() {
    let (_turn, sandbox) = (turn(), Sandbox::new());
    let plugin = with_patch(&sandbox, Context::Bare, "wet = dry -> comb(30ms, 0.99)");
    let tail = |plugin: &Plugin| unsafe { plugin.processor.getTailSamples() };
    plugin.wait_until("it is measured", || tail(&plugin) != kInfiniteTail);
    let mut archive = zip::ZipArchive::new(std::io::Cursor::new(plugin.save())).unwrap();
    let stored: serde_json::Value =
        serde_json::from_reader(archive.by_name("velour-plugin.json").unwrap()).unwrap();
    assert_near(
        stored["tail_s"].as_f64().unwrap(),
        0.03 * 1e-6f64.ln() / 0.99f64.ln(),
        0.1,
        "the tail",
    );
    let reopened = Plugin::load(Context::Bare);
    reopened.restore(&plugin.save());
    assert!(reopened.save() == plugin.save(), "it is known before anything is measured");
    assert_eq!(tail(&reopened), tail(&plugin));
}

#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn a_gate_keeps_to_the_beat_through_a_sleep_that_the_silence_flags_show() {
    let (_turn, sandbox) = (turn(), Sandbox::new());
    let plugin =
        with_patch(&sandbox, Context::Bare, "wet = dry * (phasor(1 / beat, sync: true) < 0.5)");
    plugin.activate(OFFLINE);
    let block = |index: i64, level| {
        plugin.process(OFFLINE, level, 24_000 * 99 - 100 + 480 * index, null_mut())
    };
    let opening = ([vec![0.0; 100], vec![1.0; 380]].concat(), 0);
    assert_eq!(block(0, 1.0), opening);
    assert_eq!((1..100).map(|index| block(index, 0.0).1).collect::<Vec<_>>().last(), Some(&3));
    assert_eq!(block(100, 1.0), opening);
}
