//! What is too large gets a located error.

use crate::support::*;

const ROOM: &str = "[8m, 6m, 3m], [1m, 1m, 1m], [2m, 2m, 2m]";

fn excessive() -> Vec<String> {
    let nested = |open: &str, close: &str| {
        format!("wet = {}dry{}", open.repeat(100_000), close.repeat(100_000))
    };
    let many = |call: &str| format!("let all = [{call} for i in 0..5000]\nwet = dry * len(all)");
    let mut patches = vec![
        nested("(", ")"),
        nested("[", "]"),
        nested("-", ""),
        nested("2 ^ ", ""),
        format!("#{}", " ".repeat(5 << 20)),
        many(&format!("shoebox({ROOM}, order: 60, facing: i * 1deg)")),
        many("orthogonal(1024, seed: i)[0][0]"),
        many("street(1000ft, 15ft, 7, seed: i)"),
        many("primes(60000, 1, 9000000 + i)[0]"),
        many("duration(street(9000m, 100m, 9, organic: false) -> trim(i * 1smp))"),
        many(&format!("paintbrush(shoebox({ROOM}), shoebox({ROOM}), taps: 65536 - i)")),
        many(&format!("inverse(shoebox({ROOM}), taps: 65536 - i)")),
    ];
    patches.extend(
        [
            "wet = dry -> delay(1e9s)",
            "wet = dry -> mix(hadamard(1048576))",
            "block f(x) { return f(x) + f(x) }\nwet = f(dry)",
            "block f(x, n) { return if n == 0 { x } else { f(x, n - 1) + f(x, n - 1) } }\nwet = f(dry, 60)",
            "block f(n) { return if n == 0 { 1 } else { f(n - 1) + f(n - 1) } }\nwet = dry * f(60)",
            "wet = dry * len(0..1e12)",
            "wet = dry * len([[[k for k in 0..9000] for j in 0..9000] for i in 0..9000])",
            "wet = dry -> for i in 0..1000000 { tanh() }",
            "wet = dry -> for i in 0..400000 { allpass(1ms, 0.5) }",
            "use \"p.vel\"\nwet = dry",
            "input wide: 1000000\nwet = dry",
            "rate 1e9Hz\nwet = dry",
            "wet = dry -> delay((1..1000) * 1s) -> sum()",
            "wet = dry -> velvet(1000s, 40kHz, seed: 0..1000) -> sum()",
            "wet = dry -> for i in 0..1000 { velvet(10s, 40kHz, seed: i, t60: 9s) }",
            "wet = dry -> for i in 0..40 { interpolate(256) } -> for i in 0..40 { decimate(256) }",
            "wet = play(shoebox([8m, 6m, 3m], [1m, 1m, 1m], [2m, 2m, 2m], order: 100000))",
            "wet = dry -> convolve(shoebox([1e7m, 6m, 3m], [1m, 1m, 1m], [2m, 2m, 2m]))",
            "wet = dry -> convolve(street(1e6m, 1mm, 100))",
            "wet = dry -> minphase_fir([{1kHz: i * 0.01dB} for i in 0..300], taps: 262144) -> sum()",
            "wet = dry -> for i in 0..200 { tube(200m - (0..1000) * 1cm, 2cm) } -> sum()",
            "wet = dry -> for i in 0..900 { absorb((1..1000) * 1ms, t60: {100Hz: 9s, 9kHz: 1s}) } -> sum()",
            "wet = dry * (0..1024) -> for i in 0..900 { mix(hadamard(1024) * 0.5) } -> sum()",
        ]
        .map(String::from),
    );
    patches
}

#[test]
fn each_limit_is_a_located_error() {
    let sandbox = Sandbox::new();
    for statements in excessive() {
        sandbox.write("p.vel", mono(&statements));
        let start = std::time::Instant::now();
        let said = sandbox.fails(1, "ir p.vel -o out.wav --length 1ms").stderr;
        let first: String = said.trim_start().chars().take_while(|&c| c != '\n').collect();
        println!("{:.2} s {first}", start.elapsed().as_secs_f64());
        assert!(first.contains("p.vel") && said.len() < 20_000, "{said}");
    }
}

#[test]
fn a_header_that_claims_four_gigabytes_is_read_as_far_as_it_goes() {
    let sandbox = Sandbox::new();
    sandbox.write_audio("in.wav", 48_000, &[noise(1, 100)]);
    let mut bytes = std::fs::read(sandbox.path("in.wav")).unwrap();
    let size = bytes.len() - 404;
    bytes[size..size + 4].copy_from_slice(&4_000_000_000u32.to_le_bytes());
    sandbox.write("in.wav", bytes);
    sandbox.write("p.vel", mono("wet = dry + play(load(\"in.wav\"))"));
    sandbox.ok("render p.vel -i in.wav -o out.wav").says("truncated");
    assert_eq!(sandbox.audio("out.wav").frames(), 100);
}
