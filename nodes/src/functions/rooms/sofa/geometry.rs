//! Where each source is, as the listener hears it: +x ahead, +y to the left and +z up.
//!
//! In the file, sources and the listener have places in one frame, and the listener may face any way.

use std::f32::consts::PI;

use velour_acoustics::rooms::Direction;
use velour_acoustics::rooms::spatial::Head;
use velour_core::Fault;

use super::file::{SofaFile, Variable};

type Vector = [f32; 3];

const AHEAD: Vector = [1.0, 0.0, 0.0];
const UP: Vector = [0.0, 0.0, 1.0];

pub struct SourcePosition {
    pub direction: Direction,
    /// `None` if the file gives only a direction.
    pub distance: Option<f32>,
}

#[derive(Clone, Copy, PartialEq)]
enum Coordinates {
    Cartesian,
    /// Azimuth, elevation and radius, with this many radians in a unit of angle.
    Spherical(f32),
}

const IN_DEGREES: Coordinates = Coordinates::Spherical(PI / 180.0);

/// One vector for all measurements, or one for each.
struct Vectors {
    rows: Vec<Vector>,
    coordinates: Coordinates,
}

pub fn sources(
    file: &SofaFile,
    count: usize,
    remarks: &mut Vec<String>,
) -> Result<Vec<SourcePosition>, Fault> {
    let optional =
        |name: &str, usual: Vector, coordinates: Coordinates| match file.variable(name)? {
            Some(variable) => Vectors::new(name, &variable, count, coordinates),
            None => Ok(Vectors { rows: vec![usual], coordinates: Coordinates::Cartesian }),
        };
    let listener = optional("ListenerPosition", [0.0; 3], Coordinates::Cartesian)?;
    let view = optional("ListenerView", AHEAD, Coordinates::Cartesian)?;
    let up = optional("ListenerUp", UP, view.coordinates)?;
    let variable = file.required("SourcePosition")?;
    let places = Vectors::new("SourcePosition", &variable, count, IN_DEGREES)?;
    if variable.coordinates.is_none() {
        remarks.push("its sources have no type of coordinates, and are taken as spherical".into());
    }

    let mut is_guessed = false;
    let source = |index: usize| {
        let ahead = unit(view.direction(index));
        let left = unit(cross(up.direction(index), ahead.unwrap_or(AHEAD)));
        is_guessed |= ahead.is_none() || left.is_none();
        let ahead = ahead.unwrap_or(AHEAD);
        let left = left.or(unit(cross(UP, ahead))).unwrap_or([0.0, 1.0, 0.0]);
        let has_place = places.coordinates == Coordinates::Cartesian || places.row(index)[2] != 0.0;
        let offset = if has_place {
            [0, 1, 2].map(|axis| places.place(index)[axis] - listener.place(index)[axis])
        } else {
            places.direction(index)
        };
        let heard = [ahead, left, cross(ahead, left)].map(|axis| dot(axis, offset));
        SourcePosition {
            direction: unit(heard).unwrap_or(AHEAD),
            distance: has_place.then(|| dot(heard, heard).sqrt()),
        }
    };
    let sources = (0..count).map(source).collect();
    if is_guessed {
        remarks.push("its ListenerView and ListenerUp give no way to face, so the listener is taken as upright".into());
    }
    Ok(sources)
}

/// The first receiver is the left ear, unless it is placed on the right and also hears so: many
/// files have their receivers' places the wrong way round.
pub fn put_left_ear_first(
    file: &SofaFile,
    head: &mut Head,
    remarks: &mut Vec<String>,
) -> Result<(), Fault> {
    let Some(receivers) = file.variable("ReceiverPosition")?.filter(|all| all.values.len() >= 6)
    else {
        return Ok(());
    };
    // The shape is receivers by coordinates, and then perhaps by measurements.
    let stride = receivers.values.len() / 6;
    let rows = [0, 3].map(|first| [0, 1, 2].map(|axis| receivers.values[(first + axis) * stride]));
    let coordinates = coordinates("ReceiverPosition", &receivers, Coordinates::Cartesian)?;
    let places = Vectors { rows: rows.into(), coordinates };
    if places.place(0)[1] >= places.place(1)[1] {
        return Ok(());
    }
    let energy = |taps: &Vec<f32>| taps.iter().map(|tap| tap * tap).sum::<f32>().max(1e-30);
    let lean = |(direction, [first, second]): (&Direction, &[Vec<f32>; 2])| {
        direction[1] * (energy(first) / energy(second)).ln()
    };
    if head.directions.iter().zip(&head.ears).map(lean).sum::<f32>() > 0.0 {
        remarks.push(
            "its first ear is placed on the right, but hears as a left ear and is taken as one"
                .into(),
        );
    } else {
        head.ears.iter_mut().for_each(|pair| pair.reverse());
    }
    Ok(())
}

fn coordinates(name: &str, variable: &Variable, usual: Coordinates) -> Result<Coordinates, Fault> {
    match variable.coordinates.as_deref() {
        None => Ok(usual),
        Some("cartesian") => Ok(Coordinates::Cartesian),
        Some("spherical") if variable.units.starts_with("rad") => Ok(Coordinates::Spherical(1.0)),
        Some("spherical") => Ok(IN_DEGREES),
        Some(other) => {
            Err(Fault::new(format!("its {name} is {other}, and neither cartesian nor spherical")))
        }
    }
}

impl Vectors {
    fn new(
        name: &str,
        variable: &Variable,
        count: usize,
        usual: Coordinates,
    ) -> Result<Self, Fault> {
        let rows = variable.values.as_chunks().0.to_vec();
        if !matches!(variable.shape[..], [3] | [_, 3] | [_, 3, 1])
            || ![1, count].contains(&rows.len())
        {
            return Err(Fault::new(format!(
                "its {name} does not have three coordinates for each response"
            )));
        }
        Ok(Self { rows, coordinates: coordinates(name, variable, usual)? })
    }

    fn row(&self, index: usize) -> Vector {
        self.rows[index % self.rows.len()]
    }

    fn place(&self, index: usize) -> Vector {
        self.cartesian(self.row(index))
    }

    /// Of any length.
    fn direction(&self, index: usize) -> Vector {
        let [first, second, third] = self.row(index);
        self.cartesian([
            first,
            second,
            if self.coordinates == Coordinates::Cartesian { third } else { 1.0 },
        ])
    }

    fn cartesian(&self, row @ [azimuth, elevation, radius]: Vector) -> Vector {
        let Coordinates::Spherical(radians) = self.coordinates else { return row };
        let (azimuth, elevation) = (azimuth * radians, elevation * radians);
        let level = elevation.cos() * radius;
        [azimuth.cos() * level, azimuth.sin() * level, elevation.sin() * radius]
    }
}

fn dot(one: Vector, other: Vector) -> f32 {
    (0..3).map(|axis| one[axis] * other[axis]).sum()
}

fn cross([a, b, c]: Vector, [x, y, z]: Vector) -> Vector {
    [b * z - c * y, c * x - a * z, a * y - b * x]
}

fn unit(vector: Vector) -> Option<Vector> {
    let length = dot(vector, vector).sqrt();
    (length > 1e-6).then(|| vector.map(|part| part / length))
}
