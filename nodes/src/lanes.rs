//! Runs a recursion for several channels at once.

use velour_core::contract::Io;

/// The channels in a group. Their recursions are independent, so together they take as long as one.
pub const GROUP: usize = 4;

/// Gives `tick` each frame's number and its samples of the channels from `first` on. Spare lanes
/// repeat the last channel.
#[inline(always)]
pub fn run(
    io: &mut Io<'_>,
    first: usize,
    mut tick: impl FnMut(usize, [f32; GROUP]) -> [f32; GROUP],
) {
    let (last, frames) = (io.outputs.channels() - 1, io.outputs.frames());
    let inputs: [&[f32]; GROUP] =
        std::array::from_fn(|lane| io.inputs.channel(last.min(first + lane)));
    let mut outputs = io.outputs.several::<GROUP>(first).map(<[_]>::as_flattened_mut);
    for frame in 0..frames {
        let results = tick(frame, inputs.map(|input| input[frame]));
        for (output, result) in outputs.iter_mut().zip(results) {
            if let Some(sample) = output.get_mut(frame) {
                *sample = result;
            }
        }
    }
}

/// The setting of each lane in the group from `first` on, among `width` channels.
#[inline(always)]
pub fn gather<T>(first: usize, width: usize, setting: impl Fn(usize) -> T) -> [T; GROUP] {
    std::array::from_fn(|lane| setting((first + lane).min(width - 1)))
}
