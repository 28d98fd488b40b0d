//! Sums and products of signals, vectorised along time.

use fearless_simd::{Simd, dispatch, f32x16, prelude::*};

use super::{Inputs, Io, LANES};

/// Each output is the weighted sum of as many inputs as its row has weights. Products are rounded
/// before they are added, so that folding a gain into a sum changes no bit.
pub(super) fn weighted(rows: &[Vec<f32>], io: Io<'_>) {
    dispatch!(io.level, simd => weighted_rows(simd, rows, io));
}

#[inline(always)]
fn weighted_rows<S: Simd>(simd: S, rows: &[Vec<f32>], mut io: Io<'_>) {
    let mut input = 0;
    for (channel, row) in rows.iter().enumerate() {
        let output = io.outputs.vectors(channel);
        let inputs = &io.inputs;
        let (first, rest) = row.split_at(row.len() - row.len().saturating_sub(1) / 4 * 4);
        match *first {
            [a] => terms::<S, 1, false>(simd, [a], inputs, input, output),
            [a, b] => terms::<S, 2, false>(simd, [a, b], inputs, input, output),
            [a, b, c] => terms::<S, 3, false>(simd, [a, b, c], inputs, input, output),
            [a, b, c, d] => terms::<S, 4, false>(simd, [a, b, c, d], inputs, input, output),
            _ => output.fill([0.0; LANES]),
        }
        input += first.len();
        for &weights in rest.as_chunks().0 {
            terms::<S, 4, true>(simd, weights, inputs, input, output);
            input += 4;
        }
    }
}

#[inline(always)]
fn terms<S: Simd, const N: usize, const ONTO_OUTPUT: bool>(
    simd: S,
    weights: [f32; N],
    inputs: &Inputs<'_>,
    first_input: usize,
    output: &mut [[f32; LANES]],
) {
    let mut sources: [&[[f32; LANES]]; N] = [&[]; N];
    for (term, source) in sources.iter_mut().enumerate() {
        *source = &inputs.vectors(first_input + term)[..output.len()];
    }
    for (index, output) in output.iter_mut().enumerate() {
        let mut sum = f32x16::load_array_ref(simd, &sources[0][index]) * weights[0];
        if ONTO_OUTPUT {
            sum = f32x16::load_array_ref(simd, output) + sum;
        }
        for term in 1..N {
            sum += f32x16::load_array_ref(simd, &sources[term][index]) * weights[term];
        }
        sum.store_array(output);
    }
}

/// The first half of the inputs times the second, or over it.
pub(super) fn product<const DIVIDE: bool>(io: Io<'_>) {
    dispatch!(io.level, simd => product_inline::<_, DIVIDE>(simd, io));
}

#[inline(always)]
fn product_inline<S: Simd, const DIVIDE: bool>(simd: S, mut io: Io<'_>) {
    let width = io.outputs.channels();
    for channel in 0..width {
        let operands = io.inputs.vectors(channel).iter().zip(io.inputs.vectors(width + channel));
        for (output, (left, right)) in io.outputs.vectors(channel).iter_mut().zip(operands) {
            let (left, right) =
                (f32x16::load_array_ref(simd, left), f32x16::load_array_ref(simd, right));
            (if DIVIDE { left / right } else { left * right }).store_array(output);
        }
    }
}
