//! Takes that were made by hand, against the room that they were made from.

#[path = "../../../lab/benches/sweeps/chain.rs"]
mod chain;
mod takes;
#[path = "../../../lab/benches/sweeps/verdict.rs"]
mod verdict;

#[test]
fn simulated_chains_give_their_rooms_or_a_fair_warning() {
    let verdicts = (0..6).map(|seed| verdict::judge(&chain::Chain::new(seed)));
    let mut bands = 0;
    for verdict in verdicts {
        assert!(verdict.faults.is_empty(), "{verdict:?}");
        bands += verdict.judged_bands;
    }
    assert!(bands > 30, "warnings excuse too much: {bands} bands are left");
}
