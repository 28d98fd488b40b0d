//! Real spherical harmonics as AmbiX has them: in ACN order, with SN3D's scale and no Condon–Shortley phase.

/// The (order + 1)² values for a direction in degrees: anticlockwise from the front, and up.
pub fn harmonics(order: usize, azimuth: f64, elevation: f64) -> Vec<f64> {
    let (height, radius) = elevation.to_radians().sin_cos();
    let (mut values, mut sectoral) = (vec![0.0; (order + 1) * (order + 1)], 1.0);
    for m in 0..=order {
        let (wide_m, (sine, cosine)) = (m as f64, (m as f64 * azimuth).to_radians().sin_cos());
        // Legendre's functions are kept with their scale, so no factorial is needed.
        sectoral *= match m {
            0 => 1.0,
            1 => radius,
            _ => radius * (1.0 - 0.5 / wide_m).sqrt(),
        };
        let (mut before, mut own) = (0.0, sectoral);
        for degree in m..=order {
            values[degree * (degree + 1) - m] = own * sine;
            values[degree * (degree + 1) + m] = own * cosine;
            let (n, weight) = (degree as f64, |n: f64| (n * n - wide_m * wide_m).sqrt());
            (before, own) =
                (own, ((2.0 * n + 1.0) * height * own - weight(n) * before) / weight(n + 1.0));
        }
    }
    values
}
