//! Modal decomposition: h[n] = Σ r pⁿ, plus a direct part for the first few n.

mod clusters;
mod direct;
mod mode;
mod residues;

use velour_core::Fault;

pub use self::mode::Mode;
use crate::Complex;
use crate::cascade::section_poles;
use crate::poles::{self, Root, TYPICAL_ITERATIONS};
use crate::system::{LinearSystem, Step};
use crate::workers::Workers;

/// The sum of the delays' lengths and the filters' orders in all loops.
pub const MAX_ORDER: usize = 200_000;
/// In nanoseconds of one core of a desktop CPU: about a quarter of an hour.
const MAX_WORK: f64 = 1e12;
/// Of the residues or the direct part, as numbers.
const MAX_ENTRIES: usize = 1 << 25;
/// Over the response's level, a residue that would cancel the digits of the samples.
const HUGE_RESIDUE: f64 = 1e4;
/// Rounding splits a double pole at the origin by less than this.
const AT_ORIGIN: f64 = 1e-6;
/// A mode has died away once it has fallen by this many nepers, which is 260 dB.
const DIED_AWAY: f64 = 30.0;
/// The modes must give this many samples after the direct part, to this share of the level.
const CHECKED_FRAMES: usize = 512;
const ACCURACY: f64 = 1e-6;

#[derive(Clone, Debug)]
pub struct Modes {
    /// By frequency.
    pub modes: Vec<Mode>,
    /// In the order (sample, output, input).
    pub direct: Vec<f64>,
    pub outputs: usize,
    pub inputs: usize,
}

impl Modes {
    /// `go_on` is given the share that is done, and can end the search.
    pub fn of(
        system: &LinearSystem,
        workers: &impl Workers,
        mut go_on: impl FnMut(f64) -> bool,
    ) -> Result<Self, Fault> {
        let loops: Vec<_> = (system.steps.iter())
            .filter_map(|step| if let Step::Loop(own) = step { Some(&own.feedback) } else { None })
            .collect();
        let branches = system.steps.iter().filter_map(|step| match step {
            Step::Branch(edge) => Some(&system.graph.edges[*edge].cascade.sections),
            _ => None,
        });
        let exact = branches.flatten().flat_map(section_poles);
        let mut roots: Vec<Root> = exact.map(|z| Root { z, error: 0.0 }).collect();
        let listed = roots.len();
        roots.retain(|root| root.z.norm() > AT_ORIGIN);
        // Each of those is a delay of a sample, and has died away after two more.
        let mut fading = 3.0 * (listed - roots.len()) as f64;
        let order = roots.len() + loops.iter().map(|own| own.order()).sum::<usize>();
        let search: f64 = loops.iter().map(|own| own.order() as f64 * own.work()).sum();
        let shortest = direct::longest_path(system, std::iter::empty());
        check_size(system, order, shortest, TYPICAL_ITERATIONS * search)?;

        let mut at_origin = Vec::new();
        for feedback in loops {
            let (done, mut is_stopped) = (roots.len(), false);
            let report = |found: usize, _| {
                is_stopped = !go_on(0.9 * (done + found) as f64 / order as f64);
                !is_stopped
            };
            let found = poles::all(feedback, workers, report).ok_or_else(|| match is_stopped {
                true => Fault::new("the search for the poles was stopped"),
                false => Fault::new("the search for a loop's poles does not converge"),
            })?;
            at_origin.push(feedback.order() - found.roots.len());
            fading = fading.max(found.log_radius_of_rest.map_or(0.0, |rest| DIED_AWAY / -rest));
            roots.extend(found.roots);
        }
        let frames = 1 + direct::longest_path(system, at_origin.into_iter()) + fading as usize;
        Self::from_poles(system, &roots, frames, workers)
    }

    /// The direct part would have `frames`, if every mode had its residue.
    fn from_poles(
        system: &LinearSystem,
        roots: &[Root],
        frames: usize,
        workers: &impl Workers,
    ) -> Result<Self, Fault> {
        let log_radius = roots.iter().map(|root| root.z.ln().re).fold(0.0, f64::max);
        let (clusters, level) = (clusters::of(roots), level(system, log_radius, workers));
        let (mut modes, mut longest_folded) = (Vec::new(), 0.0f64);
        for (cluster, residue) in clusters.iter().zip(residues::of(system, &clusters, workers)) {
            let lifetime = DIED_AWAY / (-cluster.pole.ln().re).max(1e-5);
            // After a delay of d samples, a mode has the residue r p⁻ᵈ, which no f64 may hold.
            let is_huge = !residue.matrix.iter().all(|entry| entry.norm() < HUGE_RESIDUE * level);
            // Poles that only nearly coincide, and rounding, give a defect in proportion to the residue.
            let size: f64 = residue.matrix.iter().map(|entry| entry.norm()).sum();
            let is_defective = residue.defect > 1e-9 * size + 1e-12 * level
                && residue.defect * lifetime / DIED_AWAY > 1e-2 * ACCURACY * level;
            let is_brief = lifetime < 5.0 * system.order() as f64;
            let mut mode = Mode {
                pole: cluster.pole,
                multiplicity: cluster.multiplicity,
                residue: residue.matrix,
                is_in_direct_part: is_brief && (is_huge || is_defective),
            };
            if mode.is_in_direct_part {
                mode.residue.fill(Complex::ZERO);
                longest_folded = longest_folded.max(lifetime);
            } else if is_defective {
                return Err(repeated(&mode));
            }
            modes.push(mode);
        }
        let frames = frames + longest_folded as usize;
        check_size(system, roots.len(), frames, 0.0)?;
        let mut rest =
            direct::impulse_response(system, frames + CHECKED_FRAMES, log_radius, workers);
        direct::subtract(&mut rest, &modes, workers);
        let is_within = |frame: usize, share: f64| {
            let allowed = share * level * (log_radius * frame as f64).exp();
            rest.iter().all(|response| response[frame].abs() <= allowed)
        };
        if !(frames..frames + CHECKED_FRAMES).all(|frame| is_within(frame, ACCURACY)) {
            return Err(Fault::new("the patch's poles are too close together for residues in f64")
                .hint("make loops or filters that are nearly alike differ a little more"));
        }
        let kept = (0..frames).rfind(|&frame| !is_within(frame, 1e-3 * ACCURACY)).unwrap_or(0) + 1;
        let direct = (0..kept).flat_map(|frame| rest.iter().map(move |own| own[frame])).collect();
        Ok(Self { modes, direct, outputs: system.outputs(), inputs: system.inputs() })
    }

    /// Every pole, with its conjugate and its repetitions, which share its residue equally.
    pub fn each_pole(&self) -> impl Iterator<Item = (Complex, Vec<Complex>)> {
        self.modes.iter().flat_map(|mode| {
            let share = |entry: &Complex| entry / mode.multiplicity as f64;
            let own: (Complex, Vec<_>) = (mode.pole, mode.residue.iter().map(share).collect());
            let mirrored = (own.0.conj(), own.1.iter().map(Complex::conj).collect());
            let both = [own].into_iter().chain((mode.pole.im > 0.0).then_some(mirrored));
            both.flat_map(|pole| std::iter::repeat_n(pole, mode.multiplicity))
        })
    }
}

/// The root of the energy of the impulse response over about as many samples as its order.
fn level(system: &LinearSystem, log_radius: f64, workers: &impl Workers) -> f64 {
    const POINTS: usize = 256;
    let damping = log_radius + 1.0 / (system.order() + 100) as f64;
    // As many below 1 kHz as above, since a filter may pass only the bass.
    let point = |index| Complex::new(damping, 3.1 * 0.975f64.powi(index as i32));
    let values = system.at(&(0..POINTS).map(point).collect::<Vec<_>>(), workers);
    let weight = |index: usize| 0.025 * point(index * POINTS / values.len()).im / 3.1;
    let energy = values.iter().enumerate().map(|(index, value)| weight(index) * value.norm_sqr());
    energy.sum::<f64>().sqrt().max(f64::MIN_POSITIVE)
}

fn check_size(system: &LinearSystem, order: usize, frames: usize, work: f64) -> Result<(), Fault> {
    let entries = system.outputs() * system.inputs();
    let work = work
        + 2.0 * (order + frames) as f64 * system.work()
        + 0.5 * (order * frames * (entries + 4)) as f64;
    let message = if order > MAX_ORDER {
        format!("the patch has order {order}, and modes are found up to order {MAX_ORDER}")
    } else if order.max(4 * frames) * entries > MAX_ENTRIES {
        format!("the modes would have over {MAX_ENTRIES} numbers, the limit")
    } else if 2.0 * frames as f64 * system.work() > MAX_WORK / 30.0 {
        format!(
            "the patch's FIR filters and delays make a direct part of {frames} samples, which is too long to compute"
        )
    } else if work > MAX_WORK {
        format!("the patch's {order} poles would take over a quarter of an hour to find, the limit")
    } else {
        return Ok(());
    };
    Err(Fault::new(message).hint("the order falls with the sample rate and the delays' lengths"))
}

fn repeated(mode: &Mode) -> Fault {
    Fault::new(format!(
        "the pole {:.6} is repeated {} times in series, so the response has terms in n·pⁿ, which residues cannot describe",
        mode.pole, mode.multiplicity
    ))
    .hint("make the filters or loops that share it differ a little")
}
