//! The absorption of sound in air at sea level, by the formulas of ISO 9613-1.

#[derive(Clone, Copy, Debug)]
pub struct Air {
    pub celsius: f64,
    /// Relative, from 0 to 1.
    pub humidity: f64,
}

impl Air {
    pub fn loss_db_per_m(&self, hertz: f64) -> f64 {
        let kelvin = self.celsius + 273.15;
        let warmth = kelvin / 293.15;
        let vapour_percent =
            100.0 * self.humidity * 10f64.powf(4.6151 - 6.8346 * (273.16 / kelvin).powf(1.261));
        let oxygen_hz =
            24.0 + 4.04e4 * vapour_percent * (0.02 + vapour_percent) / (0.391 + vapour_percent);
        let nitrogen_hz = (9.0
            + 280.0 * vapour_percent * (-4.17 * (warmth.powf(-1.0 / 3.0) - 1.0)).exp())
            / warmth.sqrt();
        let relaxation = |strength: f64, kelvins: f64, centre_hz: f64| {
            strength * (-kelvins / kelvin).exp() / (centre_hz + hertz * hertz / centre_hz)
        };
        let molecular =
            relaxation(0.01275, 2239.1, oxygen_hz) + relaxation(0.1068, 3352.0, nitrogen_hz);
        8.686 * hertz * hertz * (1.84e-11 * warmth.sqrt() + molecular * warmth.powf(-2.5))
    }
}
