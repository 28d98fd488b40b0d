//! Draws patches that are made of short loops: long series, wide grids, and loops round those.

use velour_acoustics::random::Random;

const BLOCKS: &str = "
block first_order(x, g) {
    y = -g * x + x -> delay(1smp) + g * y -> delay(1smp)
    return y
}
block svf(x, g) {
    hp = (x - (1.2 + g) * s1 - s2) / (1 + g * (1.2 + g))
    bp = g * hp + s1
    lp = g * bp + s2
    s1 = (g * hp + bp) -> delay(1smp)
    s2 = (g * bp + lp) -> delay(1smp)
    return lp + bp
}
block saturating(x, g) {
    y = x -> tanh() + g * tanh(y -> delay(2smp))
    return y
}
";

/// What a signal `_` can go through. Each has a gain of about 1 at most.
const ELEMENTS: [&str; 20] = [
    "_",
    "_",
    "_ -> onepole(0.3)",
    "_ -> lowpass(9kHz) -> highpass(20Hz)",
    "tanh(_)",
    "abs(_) - 0.01",
    "min(_, 0.2)",
    "max(_, -dry)",
    "sin(_)",
    "sqrt(abs(_)) * dry",
    "(floor(8 * _) + ceil(8 * _)) / 17",
    "(_ < dry) * dry - (_ >= 0.1) / 9",
    "_ / (2 + dry)",
    "_ % 0.3",
    "_ -> follow(2smp, 9smp)",
    "_ -> delay(2.3smp, interp: \"cubic\")",
    "_ -> delay(3smp, mod: sine(900Hz), depth: 1smp)",
    "_ -> taps([0smp, 3smp, 90smp], [0.5, -0.3, 0.2])",
    "_ -> delay(70smp)",
    "_ -> ripple(3smp, 0.4)",
];

struct Drawing {
    random: Random,
    text: String,
    signals: usize,
}

pub fn random(seed: i64) -> String {
    let text = format!("input dry\noutput wet: 2\n{BLOCKS}");
    let mut drawing = Drawing { random: Random::new(seed, 4), text, signals: 0 };
    let last = (0..=drawing.below(3)).fold("dry".to_owned(), |x, _| drawing.stage(&x, 0));
    let other = drawing.below(drawing.signals);
    format!("{}wet = [{last} -> sum() + dry / 99, s{other}[0]]\n", drawing.text)
}

impl Drawing {
    /// Gives the name of its one channel.
    fn stage(&mut self, x: &str, depth: usize) -> String {
        let name = format!("s{}", self.signals);
        self.signals += 1;
        let definition = match self.below(if depth < 2 { 9 } else { 6 }) {
            0..=2 => self.series(x),
            3 | 4 => self.grid(x, &name),
            5 => self.element(x),
            6 | 7 => {
                let length = self.pick(&[1, 3, 7, 8, 12, 33, 45, 64, 65, 200]);
                let inner = self
                    .stage(&format!("({x} + tanh({name} -> delay({length}smp)) / 3)"), depth + 1);
                self.element(&inner)
            }
            _ => {
                self.text += &format!("fast_{name} = {x} -> interpolate(2, order: 6)\n");
                let inner = self.series(&format!("fast_{name}"));
                format!("({inner}) -> decimate(2, order: 6)")
            }
        };
        self.text += &format!("{name} = {definition}\n");
        name
    }

    fn series(&mut self, x: &str) -> String {
        let (count, length) =
            (self.pick(&[1, 2, 3, 7, 8, 9, 17, 33, 70]), self.pick(&[1, 1, 2, 5, 7, 9, 30]));
        let g = self.pick(&["0.6", "(0.6 - i / 99)", "(i % 3 - 1) / 2"]);
        let section = match self.below(9) {
            0..=2 => format!("allpass({length}smp, {g})"),
            3 => format!("allpass(({length} + i % 3) * 1smp, {g}) -> onepole(0.01)"),
            4 => format!("allpass({length}.4smp, {g}, interp: \"linear\")"),
            5 => format!("biquad([0.3, {g}, 1], [1, {g}, 0.3])"),
            6 => format!("first_order({g})"),
            7 => "svf(2 + i / 9) -> gain(0.8)".to_owned(),
            _ => format!("saturating({g})"),
        };
        let gains = self.pick(&["1", "1", "[0.5, -0.4]", "[0.3, 0.2, -0.3]"]);
        format!("({x} * {gains}) -> for i in 0..{count} {{ {section} }} -> sum()")
    }

    fn grid(&mut self, x: &str, name: &str) -> String {
        let width: usize = self.pick(&[2, 4, 7, 8, 9, 16, 23, 50, 100]);
        let (shortest, spread) = (self.pick(&[1, 1, 1, 2, 8, 11]), self.pick(&[1, 1, 3, 90]));
        let lengths: Vec<usize> = (0..width).map(|_| shortest + self.below(spread)).collect();
        let (past, shift) = (format!("past_{name}"), 1 + self.below(width));
        let mixed = match self.below(6) {
            0 if width.is_power_of_two() => format!("{past} -> mix(hadamard({width}))"),
            1 => format!("{past} -> mix(householder({width}))"),
            2 => format!(
                "{past} -> mix([[(i * j + i) % 3 - 1 for j in 0..{width}] for i in 0..{width}] / {width})"
            ),
            3 => format!("{past}[{:?}]", (0..width).map(|_| self.below(width)).collect::<Vec<_>>()),
            _ => format!(
                "({past}[[(i + {shift}) % {width} for i in 0..{width}]] - {past}[[max(i - 1, 0) for i in 0..{width}]] \
                 + {past} -> delay(1smp)) / 3"
            ),
        };
        let element = self.element(&format!("({mixed})"));
        let gains = format!("[if i % 5 == 0 {{ -0.7 }} else {{ 1 }} for i in 0..{width}]");
        self.text += &format!(
            "{past} = (0.9 * grid_{name}) -> delay({lengths:?} * 1smp)\n\
             grid_{name} = ({element}) * {gains} + {x} * [i % 3 - 1 for i in 0..{width}]\n"
        );
        format!("(grid_{name} + {past})[{:?}] -> sum() / 9", [0, self.below(width), width - 1])
    }

    fn element(&mut self, x: &str) -> String {
        self.pick(&ELEMENTS).replace('_', x)
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    fn below(&mut self, count: usize) -> usize {
        (self.random.bits() % count as u64) as usize
    }
}
