//! Draws patches with loops, nested loops, several rates and widths. Gains are kept low, so that
//! most of them are stable.

use velour_acoustics::random::Random;

/// Rates are counted in sixths of the patch's.
pub const PATCH_RATE: usize = 6;
const RATES: [usize; 6] = [2, 3, 6, 6, 6, 12];
const WIDTHS: [usize; 8] = [1, 1, 2, 2, 3, 4, 8, 19];
const LENGTHS: [usize; 10] = [1, 1, 2, 3, 7, 8, 16, 63, 65, 150];
pub const RATE_FILTER_ORDER: usize = 6;

type OfTwo = fn(f64, f64) -> f64;

/// As a patch writes them, of `x` and another signal `y`. None magnifies an error by much, so a step
/// is only taken of a `phasor`.
pub const FUNCTIONS: [(&str, OfTwo); 9] = [
    ("abs(x) - y / 2", |x, y| x.abs() - y / 2.0),
    ("min(x, y)", f64::min),
    ("max(x, y)", f64::max),
    ("sin(x) * cos(y)", |x, y| x.sin() * y.cos()),
    ("atan(x) / 2 + tan(clip(y, -0.5, 0.5)) / 4", |x, y| {
        x.atan() / 2.0 + y.clamp(-0.5, 0.5).tan() / 4.0
    }),
    ("x * exp(-abs(y))", |x, y| x * (-y.abs()).exp()),
    ("y * log(1.5 + abs(x)) / sqrt(1 + y * y)", |x, y| {
        y * (1.5 + x.abs()).ln() / (1.0 + y * y).sqrt()
    }),
    ("x * (1 + abs(y)) ^ -0.5", |x, y| x / (1.0 + y.abs()).sqrt()),
    ("fold(x + y) / 2", |x, y| (((x + y).rem_euclid(4.0) + 3.0) % 4.0 - 2.0).abs() / 2.0 - 0.5),
];

#[derive(Clone, Debug)]
pub enum Operation {
    Input,
    /// Other nodes, each with a gain.
    Add(Vec<(usize, f64)>),
    Multiply(usize),
    Scale(f64),
    Tanh,
    /// One of `FUNCTIONS`, and its `y`.
    Function(usize, usize),
    /// The attack and the release, in samples.
    Follow(f64, f64),
    /// Held at the start of each cycle of so many samples, and then halved for the second half of it.
    Chop(usize),
    /// Times a line from 1 to −1 over so many samples.
    Ramp(usize),
    Sos(f64),
    /// At so many cycles per sample, and twice that.
    Modes(f64),
    /// Each channel but the first has half of the one before added.
    OwnElements,
    Delay(Vec<usize>),
    /// By this many samples and a quarter.
    LinearDelay(usize),
    Allpass(Vec<usize>),
    OnePole(Vec<f64>),
    Biquad(f64),
    Mix(Vec<Vec<f64>>),
    Sum,
    Pick(Vec<usize>),
    Stack(usize),
    Decimate(usize),
    Interpolate(usize),
}

#[derive(Clone, Debug)]
pub struct Node {
    pub operation: Operation,
    pub source: usize,
    pub width: usize,
    pub rate: usize,
}

#[derive(Clone)]
pub struct RandomPatch {
    pub nodes: Vec<Node>,
    pub outputs: Vec<usize>,
    random: Random,
}

impl RandomPatch {
    pub fn new(seed: i64, steps: usize) -> Self {
        let input = Node { operation: Operation::Input, source: 0, width: 1, rate: PATCH_RATE };
        let mut patch =
            Self { nodes: vec![input], outputs: Vec::new(), random: Random::new(seed, 9) };
        let open_loops: Vec<usize> = (0..steps).filter_map(|_| patch.grow()).collect();
        let last = patch.nodes.len() - 1;
        for delay in open_loops {
            let from = delay + 2 + patch.below(last - delay - 1);
            patch.nodes[delay].source =
                patch.fitted(from, patch.nodes[delay].width, patch.nodes[delay].rate);
        }
        let other = patch.below(last + 1);
        patch.outputs = [last, other].map(|node| patch.fitted(node, 2, PATCH_RATE)).to_vec();
        patch
    }

    pub fn text(&self) -> String {
        let mut text = String::from("input s0\n");
        for (index, (function, _)) in FUNCTIONS.iter().enumerate() {
            text += &format!("block f{index}(x, y) {{ return {function} }}\n");
        }
        for (index, node) in self.outputs.iter().enumerate() {
            text += &format!("output out{index}: 2\nout{index} = s{node}\n");
        }
        for (index, Node { operation, source, width, rate }) in self.nodes.iter().enumerate() {
            let rate_filter = format!("order: {RATE_FILTER_ORDER}, beta: 3");
            let hertz = |cycles: f64| cycles * 48_000.0 * *rate as f64 / PATCH_RATE as f64;
            let rest = match operation {
                Operation::Input => continue,
                Operation::Add(terms) => {
                    terms.iter().map(|(other, gain)| format!(" + {gain} * s{other}")).collect()
                }
                Operation::Multiply(other) => format!(" * s{other}"),
                Operation::Scale(gain) => format!(" * {gain}"),
                Operation::Tanh => " -> tanh()".into(),
                Operation::Function(index, other) => format!(" -> f{index}(s{other})"),
                Operation::Follow(attack, release) => {
                    format!(" -> follow({attack}smp, {release}smp)")
                }
                &Operation::Chop(period) => {
                    let phase = format!(
                        "phasor({}Hz, {}deg)",
                        hertz(1.0 / period as f64),
                        90.0 / period as f64
                    );
                    format!(" -> hold({phase} < 0.5) * (1 - floor(2 * {phase} % 2) / 2)")
                }
                Operation::Ramp(length) => format!(" * line({{0smp: 1, {length}smp: -1}})"),
                Operation::Sos(a1) => format!(" -> sos([[0.3, {a1}, 1, 1, {a1}, 0.3]])"),
                &Operation::Modes(cycles) => {
                    format!(" -> resonators([1, 2] * {}Hz, 30smp, [0.1, -0.1])", hertz(cycles))
                }
                Operation::OwnElements => format!(" + [0, s{index}[0..{}] / 2]", width - 1),
                Operation::Delay(lengths) => format!(" -> delay({lengths:?} * 1smp)"),
                Operation::LinearDelay(length) => {
                    format!(" -> delay({length}.25smp, interp: \"linear\")")
                }
                Operation::Allpass(lengths) => format!(" -> allpass({lengths:?} * 1smp, 0.5)"),
                Operation::OnePole(poles) => format!(" -> onepole({poles:?})"),
                Operation::Biquad(a1) => format!(" -> biquad([0.3, {a1}, 1], [1, {a1}, 0.3])"),
                Operation::Mix(rows) => format!(" -> mix({rows:?})"),
                Operation::Sum => format!(" -> sum({width})"),
                Operation::Pick(channels) => format!("[{channels:?}]"),
                Operation::Stack(other) => {
                    text += &format!("s{index} = [s{source}, s{other}]\n");
                    continue;
                }
                Operation::Decimate(k) => format!(" -> decimate({k}, {rate_filter})"),
                Operation::Interpolate(k) => format!(" -> interpolate({k}, {rate_filter})"),
            };
            text += &format!("s{index} = s{source}{rest}\n");
        }
        text
    }

    fn below(&mut self, count: usize) -> usize {
        (self.random.bits() % count as u64) as usize
    }

    fn several<T>(&mut self, count: usize, draw: impl Fn(&mut Self) -> T) -> Vec<T> {
        (0..count).map(|_| draw(self)).collect()
    }

    fn lengths(&mut self, width: usize) -> Vec<usize> {
        let shortest = LENGTHS[self.below(LENGTHS.len())];
        self.several(width, |this| shortest + this.below(3))
    }

    fn add(&mut self, operation: Operation, source: usize, width: usize, rate: usize) -> usize {
        self.nodes.push(Node { operation, source, width, rate });
        self.nodes.len() - 1
    }

    /// Adds a few nodes. If they start a loop, returns the delay that still needs its source.
    fn grow(&mut self) -> Option<usize> {
        let count = self.nodes.len();
        let source = if self.below(4) == 0 { self.below(count) } else { count - 1 };
        let source = source + usize::from(matches!(self.nodes[source].operation, Operation::Sum));
        let (Node { mut width, rate, .. }, other) = (self.nodes[source].clone(), self.below(count));
        let operation = match self.below(23) {
            0..=2 => {
                let lengths = self.lengths(width);
                let delay = self.add(Operation::Delay(lengths), source, width, rate);
                let sum = self.add(Operation::Add(vec![(delay, -1.0)]), source, width, rate);
                self.add(Operation::Scale(0.5), sum, width, rate);
                return Some(delay);
            }
            3 | 4 => {
                let terms = vec![(self.fitted(other, width, rate), 1.0), (source, -0.25)];
                let sum = self.add(Operation::Add(terms), source, width, rate);
                self.add(Operation::Scale(0.55), sum, width, rate);
                return None;
            }
            5 => {
                let (width, rate) =
                    (WIDTHS[self.below(WIDTHS.len())], RATES[self.below(RATES.len())]);
                self.fitted(source, width, rate);
                return None;
            }
            6 => Operation::Multiply(self.fitted(other, 1, rate)),
            7 => Operation::Tanh,
            8 => Operation::Delay(self.several(width, |this| this.below(3) * this.below(90))),
            9 => Operation::LinearDelay(self.below(20)),
            10 => Operation::Allpass(self.lengths(width)),
            11 => Operation::OnePole(self.several(width, |this| 0.7 * this.random.uniform())),
            12 => Operation::Biquad(self.random.uniform() - 0.5),
            13 => {
                let columns = std::mem::replace(&mut width, WIDTHS[self.below(WIDTHS.len())]);
                let entry = |this: &mut Self| this.random.sign() / columns as f64;
                Operation::Mix(self.several(width, |this| this.several(columns, entry)))
            }
            14 => Operation::Pick(self.several(width, |this| this.below(width))),
            15 | 16 => {
                Operation::Function(self.below(FUNCTIONS.len()), self.fitted(other, width, rate))
            }
            17 => Operation::Follow(self.below(4) as f64, self.below(60) as f64),
            18 if self.below(2) == 0 => Operation::Chop(3 + self.below(30)),
            18 => Operation::Ramp(1 + self.below(900)),
            19 => Operation::Sos(self.random.uniform() - 0.5),
            20 => Operation::Modes(0.24 * self.random.uniform()),
            21 if width > 1 => Operation::OwnElements,
            _ => {
                width += 1;
                Operation::Stack(self.fitted(other, 1, rate))
            }
        };
        self.add(operation, source, width, rate);
        None
    }

    /// `node`, brought to this width and rate.
    fn fitted(&mut self, mut node: usize, width: usize, rate: usize) -> usize {
        // The gain that tames a sum follows it.
        node += usize::from(matches!(self.nodes[node].operation, Operation::Sum));
        let Node { width: own_width, rate: own_rate, .. } = self.nodes[node];
        if own_width != width {
            node = self.add(Operation::Sum, node, width, own_rate);
            node = self.add(
                Operation::Scale(1.0 / own_width.div_ceil(width) as f64),
                node,
                width,
                own_rate,
            );
        }
        let common = (1..).map(|times| times * own_rate).find(|common| common % rate == 0).unwrap();
        if common != own_rate {
            node = self.add(Operation::Interpolate(common / own_rate), node, width, common);
        }
        if common != rate {
            node = self.add(Operation::Decimate(common / rate), node, width, rate);
        }
        node
    }
}
