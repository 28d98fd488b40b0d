use velour_acoustics::rooms::Absorption;
use velour_acoustics::rooms::air::Air;
use velour_acoustics::rooms::shoebox::{MAX_AMBISONIC_ORDER, Shoebox, Transducer};
use velour_core::data::{Metres, Response};

use super::curves::{ABSORPTION, by_frequency};
use super::directivity::{self, FACING, OMNI, PATTERN};
use crate::prelude::*;

const PLACE: Kind = Kind::List(&Kind::LENGTH);
const AHEAD: Fallback = Fallback::Quantity(Quantity::new(0.0, Dimension::ANGLE));
const NEAREST_M: f64 = 1e-3;
const MAX_ORDER: usize = 100;
/// Directions and transforms take many times the memory of the samples.
const CHANNELS_OF_MEMORY: usize = 16;
/// The default order leaves out less than this share of the energy, 60 dB.
const DECAYED: f64 = 1e-6;
/// However little work is left, the default order is not cut below this.
const MIN_CUT_ORDER: usize = 10;
/// The default order leaves these steps of design to the rest of the patch, and takes at most this
/// share of the others.
const RESERVED_STEPS: f64 = 4e8;
const SHARE_OF_STEPS: f64 = 0.8;

pub static SHOEBOX: Definition = Definition {
    name: "shoebox",
    help: "The response of a rectangular room by the image-source method, with a direction for each \
           sample. Time zero is the emission, and the amplitude is 1 m over the distance. The source \
           and the listener can have first-order polar patterns, and the response can be ambisonic.",
    example: "wet = dry -> convolve(shoebox([8.6m, 6.4m, 2.3m], [2m, 3m, 1.2m], [5m, 2m, 1.5m], absorption: 0.3))",
    parameters: &[
        Parameter::new("size", PLACE, "the room's extent along x, y and z").positive(),
        Parameter::new("source", PLACE, "where the sound starts, from the corner"),
        Parameter::new("listener", PLACE, "where it is heard"),
        Parameter::new("absorption", ABSORPTION, "the share of energy that a bounce loses: one for all, or six for x = 0, the far x, y = 0, the far y, the floor and the ceiling")
            .per_channel()
            .within(0.0, 1.0)
            .or_number(0.2),
        Parameter::new("order", Kind::Integer, "the most bounces; by default as many as 60 dB of decay takes").within(0.0, MAX_ORDER as f64).optional(),
        Parameter::new("air", Kind::Bool, "whether the air absorbs too, as ISO 9613-1 has it").or(Fallback::Bool(false)),
        Parameter::new("humidity", Kind::NUMBER, "the air's relative humidity").within(0.0, 1.0).or_number(0.5),
        Parameter::new("celsius", Kind::NUMBER, "the air's temperature, for its absorption only").within(-20.0, 50.0).or_number(20.0),
        Parameter::new("facing", FACING, "how far the listener is turned from +x towards +y, which is to the left, or [azimuth, elevation]").or(AHEAD),
        Parameter::new("pattern", PATTERN, "the listener's polar pattern: a name, or the share `p` in `p + (1 - p) * cos(angle)`, or a curve of that").within(0.0, 1.0).or(OMNI),
        Parameter::new("source_facing", FACING, "where the source points, as `facing` has it").or(AHEAD),
        Parameter::new("source_pattern", PATTERN, "the source's polar pattern, as `pattern` has it").within(0.0, 1.0).or(OMNI),
        Parameter::new("ambisonics", Kind::Integer, "the order of an ambisonic response, with (order + 1)² channels as AmbiX has them (ACN and SN3D)").within(0.0, MAX_AMBISONIC_ORDER as f64).or_number(0.0),
    ],
    body: Body::Function(shoebox),
};

fn three(arguments: &Arguments, name: &'static str) -> Result<[f64; 3], Fault> {
    let lengths: [Metres; 3] = arguments
        .one(name)
        .map_err(|_| Fault::new(format!("`{name}` needs three lengths: x, y and z")).at(name))?;
    Ok(lengths.map(|length| length.0))
}

fn inside(arguments: &Arguments, name: &'static str, size: [f64; 3]) -> Result<[f64; 3], Fault> {
    let place = three(arguments, name)?;
    match (0..3).find(|&axis| !(0.0..=size[axis]).contains(&place[axis])) {
        Some(axis) => {
            let (given, most) = (Quantity::metres(place[axis]), Quantity::metres(size[axis]));
            Err(Fault::new(format!(
                "the {name} is outside the room: its {} is {given}, and must be from 0m to {most}",
                ["x", "y", "z"][axis]
            ))
            .at(name))
        }
        None => Ok(place),
    }
}

fn shoebox(arguments: &Arguments, environment: &mut dyn Environment) -> Result<Value, Fault> {
    let size = three(arguments, "size")?;
    let (source, listener) =
        (inside(arguments, "source", size)?, inside(arguments, "listener", size)?);
    if (0..3).all(|axis| (source[axis] - listener[axis]).abs() < NEAREST_M) {
        return Err(Fault::new("the listener is on the source, where the level has no limit")
            .at("listener"));
    }
    let walls: Vec<_> = arguments.entries("absorption")?.into_iter().map(by_frequency).collect();
    if ![1, 6].contains(&walls.len()) {
        return Err(Fault::new(format!(
            "`absorption` needs one value or six, not {}",
            walls.len()
        ))
        .at("absorption"));
    }
    let air = Air { celsius: arguments.one("celsius")?, humidity: arguments.one("humidity")? };
    let (emitted, heard) = (
        directivity::pattern(arguments, "source_pattern")?,
        directivity::pattern(arguments, "pattern")?,
    );
    let ambisonic_order = arguments.one("ambisonics")?;
    if ambisonic_order > 0 && directivity::is_directional(arguments, "pattern")? {
        return Err(Fault::new("an ambisonic listener has no `pattern` of its own")
            .hint("leave out `pattern` or `ambisonics`")
            .at("pattern"));
    }
    let mut room = Shoebox {
        size,
        source: Transducer {
            place: source,
            facing: directivity::orientation(arguments, "source_facing")?,
            pattern: &emitted,
        },
        listener: Transducer {
            place: listener,
            facing: directivity::orientation(arguments, "facing")?,
            pattern: &heard,
        },
        walls: std::array::from_fn(|wall| &walls[wall % walls.len()] as Absorption<'_>),
        order: 0,
        air: arguments.one::<bool>("air")?.then_some(air),
        ambisonic_order,
        rate_hz: environment.rate().hertz(),
    };
    match arguments.optional("order")? {
        Some(order) => room.order = order,
        None => choose_order(&mut room, environment),
    }
    if !fits_in_memory(&room) {
        return Err(
            Fault::new("a room of this size and order gives too long a response").at("order")
        );
    }
    environment
        .spend(room.steps())
        .map_err(|fault| fault.hint("a lower `order` takes far less").at("order"))?;
    let (channels, directions) = room.response();
    let response = Response::new(room.rate_hz as u32, channels)?;
    if ambisonic_order > 0 {
        return Ok(Value::Response(response.into()));
    }
    Ok(Value::Response(response.with_lazy_directions(arguments, directions).into()))
}

fn fits_in_memory(room: &Shoebox<'_>) -> bool {
    Response::check_size(CHANNELS_OF_MEMORY + room.channels() - 1, room.longest_s() * room.rate_hz)
        .is_ok()
}

/// Sets the order that 60 dB of decay takes, or else warns and sets the highest within the limits.
fn choose_order(room: &mut Shoebox<'_>, environment: &mut dyn Environment) {
    let shares = room.shares_beyond(MAX_ORDER, DECAYED);
    let max_steps = SHARE_OF_STEPS * (environment.steps_left() - RESERVED_STEPS);
    room.order = shares.len() - 1;
    while room.order > MIN_CUT_ORDER && !(room.steps() <= max_steps && fits_in_memory(room)) {
        room.order -= 1;
    }
    if shares[room.order] >= DECAYED {
        let (order, decay_db) = (room.order, 10.0 * shares[room.order].recip().log10());
        let fault = Fault::new(format!(
            "the limits cut this room off at order {order}, after about {:.0} dB of decay",
            decay_db.floor()
        ));
        environment.warn(fault.hint("give it more absorption, or an `order:` if that is enough"));
    }
}
