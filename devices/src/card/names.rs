//! What cards are called, and which one a name means.

use velour_files::stream::Format;

use super::cards::{Card, Cards, StreamDirection, System};

/// A device as `velour devices` lists it.
#[derive(Debug, PartialEq)]
pub struct DeviceListing {
    pub name: String,
    /// ALSA's description, or elsewhere the id of a card that shares its name.
    pub remark: String,
    pub input: Option<Format>,
    pub output: Option<Format>,
}

/// The devices that can be opened, the default first.
pub fn list(cards: &impl Cards) -> Vec<DeviceListing> {
    let system = cards.system();
    let mut all = default_first(cards, StreamDirection::Output);
    // `null` makes no sound, and asking `jack` prints its library's complaints. Both can be named.
    all.retain(|card| !["null", "jack"].contains(&card.id().as_str()));
    let names: Vec<String> = all.iter().map(|card| name_of(card, system)).collect();
    let listings = all.iter().zip(&names).map(|(card, name)| {
        let usual = |direction| card.usual(direction).ok().filter(|format| format.channels > 0);
        let remark = match names.iter().filter(|other| *other == name).count() {
            _ if system == System::Alsa => card.description(),
            1 => String::new(),
            _ => card.id(),
        };
        DeviceListing {
            name: name.clone(),
            remark,
            input: usual(StreamDirection::Input),
            output: usual(StreamDirection::Output),
        }
    });
    listings.filter(|listing| listing.input.or(listing.output).is_some()).collect()
}

/// Only ALSA's ids are meant for people.
pub(super) fn name_of(card: &impl Card, system: System) -> String {
    let description = Some(card.description()).filter(|text| !text.is_empty());
    description.filter(|_| system != System::Alsa).unwrap_or_else(|| card.id())
}

/// The card that has `flow` and this id or name, or else a part of one.
pub(super) fn called<C: Cards>(
    cards: &C,
    name: &str,
    direction: StreamDirection,
) -> Option<C::Card> {
    let (system, part) = (cards.system(), name.to_lowercase());
    let default = cards.default(direction).map(|card| card.id());
    let closeness = |card: &C::Card| {
        let (id, own) = (card.id(), name_of(card, system).to_lowercase());
        let whole = format!("{id} {}", card.description()).to_lowercase();
        let is_described = system == System::Alsa && whole.contains(&part);
        [id == name, own == part, own.contains(&part) || is_described].iter().position(|&is| is)
    };
    // Core Audio offers an input of no channels on a card that only plays.
    let has_channels = |card: &C::Card| {
        card.offers(direction).is_ok_and(|offers| offers.iter().any(|offer| offer.channels() > 0))
    };
    let has_flow = |card: &C::Card| {
        Some(card.id()) == default
            || (card.claims(direction) && (system != System::CoreAudio || has_channels(card)))
    };
    let like = default_first(cards, direction)
        .into_iter()
        .filter_map(|card| Some((closeness(&card)?, card)));
    like.filter(|(_, card)| has_flow(card))
        .min_by_key(|(closeness, _)| *closeness)
        .map(|found| found.1)
}

/// Each card once, and as itself: the handle of the default would follow the system's choice.
fn default_first<C: Cards>(cards: &C, direction: StreamDirection) -> Vec<C::Card> {
    let mut all = cards.all();
    if let Some(default) = cards.default(direction) {
        let place = all.iter().position(|card| card.id() == default.id());
        let first = place.map_or(default, |place| all.remove(place));
        all.insert(0, first);
    }
    all
}
