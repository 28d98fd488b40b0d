//! The curve of every crossfade.

/// Rises from 0 to 1 with no step in its slope or its curvature, so that it adds no treble.
#[inline]
pub fn smoothstep(progress: f32) -> f32 {
    let x = progress.clamp(0.0, 1.0);
    x * x * x * (10.0 + x * (6.0 * x - 15.0))
}
