//! `fit fdn` on every public room. `--nocapture` prints the rows of the manual's table.

use super::data;
use crate::support::*;

pub const ROOMS: [&str; 17] = [
    "arena",
    "arni_diffuse",
    "arni_flutter",
    "colonial_bedroom",
    "gas_station_overhang",
    "gazebo",
    "jack_lyons_hall_bformat",
    "living_room",
    "railroad_tunnel",
    "rome_alley",
    "spokane_womans_club",
    "st_lawrence_church",
    "street_3rd_st_corridor",
    "york_minster",
    "amplifier_spring",
    "corrugated_pipe",
    BEYOND_A_NETWORK,
];
/// One channel rings for 3 s, and the other is over within 100 ms, under hum. The fit must say that it misses.
const BEYOND_A_NETWORK: &str = "plate_with_hum";

#[test]
#[ignore = "needs VELOUR_DATA"]
fn networks_are_fitted_to_rooms() {
    let mut all = DECAY_KEYS.map(|_| Vec::new());
    let mut all_thirds = Vec::new();
    for name in ROOMS {
        let (sandbox, reference) = (Sandbox::new(), data(&format!("rirs/{name}.wav")));
        let outcome = finish(sandbox.velour("fit fdn -o fit.vel").arg(&reference), 0);
        let likeness = Likeness::new(&sandbox, &reference, "fit.vel");
        let times = DECAY_KEYS.map(|key| likeness.errors(key));
        let thirds = third_octave_errors(&sandbox, &reference, "fit.vel");
        let misses = |errors: &[f64]| errors.iter().filter(|&&error| error > 0.05).count();
        let cell = |errors: &Vec<f64>| match misses(errors) {
            0 => format!("{:.1}%", 100.0 * peak(errors)),
            count => format!("{:.1}% ({count} of {})", 100.0 * peak(errors), errors.len()),
        };
        let (ringings, correlation) = (likeness.ringings(), likeness.correlation_error());
        let (room, own) = ringings
            .iter()
            .copied()
            .max_by(|one, other| (one.1 - one.0).total_cmp(&(other.1 - other.0)))
            .unwrap();
        println!(
            "| `{name}` | {} | {} | {:.2} | {:.2} | {} | {room:.2} | {own:.2} |",
            cell(&thirds),
            times.each_ref().map(cell).join(" | "),
            peak(&likeness.errors("c80_db")),
            peak(&likeness.errors("level_db")),
            correlation.map_or(String::new(), |error| format!("{error:.2}")),
        );
        assert!(own <= room + 0.4, "{name}");
        let recorded = read_audio(&reference);
        // This file has a steady tone at half its rate, which no resampling keeps.
        let rate = if name == "living_room" { recorded.format.rate_hz } else { 96_000 };
        sandbox.ok(&format!("ir fit.vel --rate {rate} -o ir.wav"));
        for (room, own) in recorded.channels().iter().zip(sandbox.audio("ir.wav").channels()) {
            let (hertz, miss_db) =
                worst_band((room, recorded.format.rate_hz.into()), (&own, rate.into()));
            assert_near(miss_db, 0.0, 6.0, &format!("{name} at {hertz:.0} Hz"));
        }
        for decay_s in [declared_decays_s(&sandbox.text("fit.vel")).0, 0.3, 5.0] {
            let error = decay_errors(&sandbox, "fit.vel", decay_s)[0];
            assert_near(error, 0.0, 0.1, &format!("{name} with a decay of {decay_s} s"));
        }
        let early = sandbox.audio("fit-early.wav");
        assert!(early.frames() * 10 <= early.format.rate_hz as usize, "{name}");
        if name == BEYOND_A_NETWORK {
            outcome.says("the fit misses").says("T30 of channel 0 at");
        } else {
            assert!(10 * misses(&times.concat()) <= times.concat().len(), "{name}");
            assert!(
                peak(&likeness.errors("c80_db")) < 1.0 && peak(&likeness.errors("level_db")) < 0.5,
                "{name}"
            );
            assert!(correlation.is_none_or(|error| error <= 0.1), "{name}");
        }
        all_thirds.extend(thirds);
        all.iter_mut().zip(times).for_each(|(all, errors)| all.extend(errors));
    }
    let within = all_thirds.iter().filter(|&&error| error <= 0.05).count();
    println!("third octaves: {within} of {} within 5%", all_thirds.len());
    assert!(100 * within >= 95 * all_thirds.len());
    for (key, errors) in DECAY_KEYS.iter().zip(all) {
        let within = errors.iter().filter(|&&error| error <= 0.05).count();
        println!("{key}: {within} of {} within 5%", errors.len());
        assert!(10 * within >= 9 * errors.len());
    }
}

#[test]
#[ignore = "needs VELOUR_DATA"]
fn the_bright_flutter_of_a_gas_station_is_fitted() {
    let (sandbox, reference) = (Sandbox::new(), data("rirs/gas_station_overhang.wav"));
    finish(sandbox.velour("fit flutter -o fit.vel").arg(&reference), 0).never_says("misses");
    let likeness = assert_alike(&sandbox, &reference, "fit.vel", &ROOM_LIMITS[..1]);
    let [wanted, own] = [likeness.wanted, likeness.own]
        .map(|report| report["channels"][0]["flutter"]["repetition_s"].as_f64().unwrap());
    assert_near(own * 1e3, wanted * 1e3, 0.05, "the repetition");
}
