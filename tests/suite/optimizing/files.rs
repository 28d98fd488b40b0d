//! What is written, and what is kept.

use super::*;

#[test]
fn only_the_defaults_change_and_the_old_output_is_kept() {
    let text = format!(
        "\u{feff}# Größe\n{}",
        BRIEF.replace("3s\nparam high", "3s   # The bass.\nparam high")
    )
    .replace('\n', "\r\n");
    let sandbox = with(&text);
    sandbox.write("o.vel", "mine");
    sandbox
        .ok("optimize p.vel --vary low,high,trim --test brief -o o.vel")
        .says("kept as o.vel.bak");
    assert_eq!(sandbox.text("o.vel.bak"), "mine");
    let without_defaults = |text: &str| -> Vec<String> {
        let rest = |line: &str| Some(line.strip_prefix("param ")?.split_once(" in ")?.1.to_owned());
        text.split('\n').map(|line| rest(line).unwrap_or(line.into())).collect()
    };
    assert_eq!(without_defaults(&sandbox.text("o.vel")), without_defaults(&text));
    sandbox.fails(1, "optimize p.vel --vary low --test brief -o p.vel");
    assert_eq!(sandbox.text("p.vel"), text);
}

#[test]
fn a_result_in_another_folder_still_finds_the_files() {
    let sandbox =
        with(&format!("use \"lib.vel\"\n{}", BRIEF.replace("gain(trim)", "gain(trim + extra)")));
    sandbox.write("lib.vel", "let extra = 3dB");
    sandbox.write("out/lib.vel", "let extra = 9dB");
    sandbox.ok("optimize p.vel --vary low,high,trim --test brief -o out/o.vel");
    sandbox.ok("test out/o.vel");
}

#[test]
#[cfg(unix)]
fn ctrl_c_writes_the_best_so_far() {
    use std::process::Stdio;
    let sandbox = with(&NETWORK.replace("-> delay(times)", "-> tanh() -> delay(times)"));
    let mut command = sandbox.velour(
        "optimize p.vel --vary matrix,feed,lengths --minimize ringing --effort 1000 -o o.vel",
    );
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    // It has its handler once it has worked for a second, however loaded the machine is.
    let has_begun = || {
        sandbox
            .shell(&format!("ps -o time= -p {}", child.id()))
            .stdout
            .contains(|own| ('1'..='9').contains(&own))
    };
    while !has_begun() {
        std::thread::sleep(std::time::Duration::from_millis(100));
    }
    sandbox.shell(&format!("kill -INT {}", child.id()));
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert!(ringing(&sandbox, "o.vel") < ringing(&sandbox, "p.vel"));
}
