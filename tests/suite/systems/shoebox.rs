//! The image-source method against the sum over its images, and the air against ISO 9613-1.

use std::f64::consts::TAU;

use velour_acoustics::rooms::air::Air;

use crate::support::*;

const SIZE: [f64; 3] = [8.6, 6.4, 2.3];
const SOURCE: [f64; 3] = [2.0, 3.1, 1.2];
const LISTENER: [f64; 3] = [5.5, 1.9, 1.5];
const ROOM: &str = "[8.6m, 6.4m, 2.3m], [2m, 3.1m, 1.2m], [5.5m, 1.9m, 1.5m]";

/// Allen and Berkley's numbering: each axis has a cell and a parity.
fn sum_of_images(order: i32, hertz: f64, absorption: [f64; 6], air_db_per_m: f64) -> Complex {
    let axis = |axis: usize| -> Vec<(f64, i32, f64)> {
        let image = |(cell, parity): (i32, i32)| {
            let place =
                f64::from(1 - 2 * parity) * SOURCE[axis] + 2.0 * f64::from(cell) * SIZE[axis];
            let (near, far) = ((cell - parity).abs(), cell.abs());
            let gain = (1.0 - absorption[2 * axis]).sqrt().powi(near)
                * (1.0 - absorption[2 * axis + 1]).sqrt().powi(far);
            (place - LISTENER[axis], near + far, gain)
        };
        (-order..=order)
            .flat_map(|cell| [(cell, 0), (cell, 1)])
            .map(image)
            .filter(|image| image.1 <= order)
            .collect()
    };
    let ([xs, ys, zs], mut sum) = ([0, 1, 2].map(axis), Complex::ZERO);
    for x in &xs {
        for y in &ys {
            for z in zs.iter().filter(|z| x.1 + y.1 + z.1 <= order) {
                let distance = x.0.hypot(y.0).hypot(z.0);
                let gain = x.2 * y.2 * z.2 / distance * 10f64.powf(-air_db_per_m * distance / 20.0);
                sum += Complex::from_polar(gain, -TAU * hertz * distance / 343.0);
            }
        }
    }
    sum
}

fn assert_matches(rate: f64, arguments: &str, expected: impl Fn(f64) -> Complex) {
    let samples =
        &exported(rate, 1, &format!("shoebox({ROOM}, {arguments})"), rate as usize / 2)[0];
    let (mut error, mut total) = (0.0, 0.0);
    for hertz in (0..=150).map(|step| 200.0 * 40f64.powf(f64::from(step) / 150.0)) {
        error += (transform(samples, hertz / rate) - expected(hertz)).norm_sqr();
        total += expected(hertz).norm_sqr();
    }
    let residual = db((error / total).sqrt());
    println!("{arguments} at {rate} Hz: {residual:.1} dB");
    assert!(residual < -35.0);
}

#[test]
fn it_is_the_sum_over_its_images() {
    for rate in [22_050.0, 44_100.0, 96_000.0] {
        assert_matches(rate, "absorption: 0.3, order: 10", |hertz| {
            sum_of_images(10, hertz, [0.3; 6], 0.0)
        });
    }
    assert_matches(RATE, "order: 0", |hertz| sum_of_images(0, hertz, [0.0; 6], 0.0));
    let walls = [0.1, 0.9, 0.0, 0.5, 1.0, 0.25];
    assert_matches(RATE, &format!("absorption: {walls:?}, order: 7"), |hertz| {
        sum_of_images(7, hertz, walls, 0.0)
    });
}

#[test]
fn walls_and_air_may_depend_on_frequency() {
    let carpet = |hertz: f64| 0.1 + 0.1 * (hertz / 125.0).log2().clamp(0.0, 5.0);
    assert_matches(
        RATE,
        "absorption: [0.1, 0.1, 0.2, 0.2, {125Hz: 0.1, 4kHz: 0.6}, 0.3], air: true, order: 10",
        |hertz| {
            let air = Air { celsius: 20.0, humidity: 0.5 }.loss_db_per_m(hertz);
            sum_of_images(10, hertz, [0.1, 0.1, 0.2, 0.2, carpet(hertz), 0.3], air)
        },
    );
}

#[test]
fn bands_that_lose_alike_add_up_to_the_flat_room() {
    // The second listener is so near that its direct sound has a shorter sinc.
    for (rate, listener) in [(16e3, "[5.5m, 1.9m, 1.5m]"), (48e3, "[2m, 3.15m, 1.2m]")] {
        let [flat, banded] = ["0.3", "{40Hz: 0.3, 7kHz: 0.3000001}"].map(|absorption| {
            let room = format!(
                "shoebox([8.6m, 6.4m, 2.3m], [2m, 3.1m, 1.2m], {listener}, {absorption}, 14)"
            );
            exported(rate, 1, &room, rate as usize / 2).remove(0)
        });
        assert_close(&banded, &flat, -115.0, &format!("at {rate} Hz"));
    }
}

#[test]
fn the_air_follows_the_published_table() {
    // Two entries of ISO 9613-1's table 1, as the tests of the ITA-Toolbox quote them.
    assert_near(
        1e3 * Air { celsius: -20.0, humidity: 0.1 }.loss_db_per_m(50.12),
        0.589,
        0.001,
        "in the cold",
    );
    assert_near(
        1e3 * Air { celsius: 20.0, humidity: 0.15 }.loss_db_per_m(6310.0),
        175.0,
        0.5,
        "in dry air",
    );
    // The usual outdoor figures, in dB per km at the exact centres of the octaves from 500 Hz.
    for (celsius, humidity, table) in [
        (10.0, 0.7, [1.9, 3.7, 9.7, 32.8, 117.0]),
        (20.0, 0.7, [2.8, 5.0, 9.0, 22.9, 76.6]),
        (15.0, 0.2, [2.7, 8.2, 28.2, 88.8, 202.0]),
    ] {
        for (octave, expected) in (-1..).zip(table) {
            let loss = 1e3
                * Air { celsius, humidity }
                    .loss_db_per_m(1e3 * 10f64.powf(0.3 * f64::from(octave)));
            assert_near(loss, expected, 0.05 + 0.003 * expected, "the loss");
        }
    }
}

#[test]
fn impossible_rooms_are_located_errors() {
    let sandbox = Sandbox::new();
    sandbox.write_audio("silence.wav", 48_000, &[vec![0.0; 4800]]);
    for (response, message, culprit) in [
        ("shoebox([4m, 3m, 2m], [5m, 1m, 1m], [1m, 1m, 1m])", "outside", "[5m"),
        ("shoebox([4m, 0m, 2m], [2m, 1m, 1m], [1m, 1m, 1m])", "above zero", "[4m"),
        ("shoebox([4m, 3m, 2m], [1m, 1m, 1m], [1.0m, 1m, 1m])", "on the source", "[1.0m"),
        (&format!("paintbrush(shoebox({ROOM}), load(\"silence.wav\"))"), "silent", "load"),
    ] {
        let line = format!("wet = dry -> convolve({response})");
        sandbox.write("p.vel", mono(&line));
        let found = &sandbox.fails(1, "check p.vel --json").says(message).json()["diagnostics"][0];
        assert_eq!(
            (&found["line"], &found["column"]),
            (&3.into(), &(line.find(culprit).unwrap() + 1).into()),
            "{line}"
        );
    }
}

#[test]
fn the_default_order_holds_60_db_of_decay_or_says_that_it_cannot() {
    let sandbox = Sandbox::new();
    let room = |arguments: &str| {
        format!("shoebox([6m, 5m, 3m], [1m, 2m, 1.2m], [4m, 3m, 1.5m], {arguments})")
    };
    let check = |arguments: &str| {
        sandbox.write("p.vel", mono(&format!("wet = dry -> convolve({})", room(arguments))));
        sandbox.ok("check p.vel")
    };
    for absorption in ["0.2", "0.6", "[0.25, 0.25, 0.9, 0.9, 0.9, 0.9]"] {
        // At 0 Hz the images add up in phase.
        let [by_default, whole] = ["", ", order: 90"].map(|order| {
            let room = room(&format!("absorption: {absorption}{order}"));
            response_at(16e3, 1, &format!("wet = play({room}) -> highpass(100Hz)"), 24_000)
                .remove(0)
        });
        let missing_db = db(rms(&difference(&by_default, &whole)) / rms(&whole));
        assert!((-75.0..-57.0).contains(&missing_db), "{missing_db:.1} dB: {absorption}");
        check(&format!("absorption: {absorption}")).never_says("warning");
    }
    check("absorption: 0.2");
    let t30 =
        sandbox.ok("analyze p.vel --json").json()["channels"][0]["mid_t30_s"].as_f64().unwrap();
    // Sabine's formula gives 0.58 s, and a room that does not scatter rings somewhat longer.
    assert_near(t30, 0.67, 0.05, "T30");
    // Each order takes 10 log₁₀(0.95) off.
    check("absorption: 0.05").says("at order 100, after about 22 dB");
}

#[test]
fn many_rooms_of_the_default_order_stay_within_the_limit_on_work() {
    let sandbox = Sandbox::new();
    let room = "shoebox([6m, 5m, 3m], [1m, 2m, 1.2m], [4m, 3m, 1m + i * 1cm], absorption: 0.1)";
    sandbox
        .write("p.vel", mono(&format!("wet = dry -> convolve([{room} for i in 0..24]) -> sum()")));
    sandbox.ok("check p.vel").says("the limits cut this room off");
}
