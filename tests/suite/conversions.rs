//! A response that is in no audio file is refused by its format. The Python tests run the advice.

use crate::support::*;

#[test]
fn arrays_and_text_exports_are_named() {
    let sandbox = Sandbox::new();
    sandbox.write("p.vel", mono("wet = dry"));
    let export = format!("* Impulse response\n48000 // rate\n{}", "1.5E-3\n".repeat(1000));
    for (name, contents, format) in [
        ("room.sofa", &b"\x89HDF\r\n\x1a\n\0\0\0\0\0\x08\x08\0"[..], "a SOFA file"),
        ("room.mat", b"MATLAB 5.0 MAT-file, Platform: GLNXA64", "a MATLAB file"),
        ("room.npy", b"\x93NUMPY\x01\0v\0{'descr': '<f8'}", "a NumPy array"),
        ("room.txt", export.as_bytes(), "a table of numbers"),
        ("room.csv", b"time,left\n0,1\n0.1,0.5\n0.2,0.25\n", "a table of numbers"),
    ] {
        sandbox.write(name, contents);
        for command in
            ["analyze", "compare p.vel", "render p.vel -o out.wav -i", "fit fdn -o out.vel"]
        {
            if name == "room.sofa" && (command == "analyze" || command == "compare p.vel") {
                sandbox.fails(1, &format!("{command} {name}")).says("room.sofa").says("damaged");
                continue;
            }
            sandbox
                .fails(1, &format!("{command} {name}"))
                .says(format)
                .says("soundfile.write")
                .never_says("ffmpeg");
        }
    }
    sandbox.write("patch.txt", mono("wet = dry * total([\n1,\n2,\n3,\n4,\n])"));
    sandbox.ok("analyze patch.txt");
}

#[test]
fn a_response_can_come_through_a_pipe() {
    let sandbox = Sandbox::new();
    sandbox.write_audio("room.wav", 48_000, &[room(0.3)]);
    let file = std::fs::File::open(sandbox.path("room.wav")).unwrap();
    let piped = finish(sandbox.velour("analyze - --json").stdin(file), 0);
    assert_eq!(piped.json(), sandbox.ok("analyze room.wav --json").json());
}
