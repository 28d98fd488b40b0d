//! The variables of a file, and the choice of one.

use velour_core::Fault;

/// What a file may hold once it is inflated.
pub const MAX_UNPACKED_BYTES: usize = 256 << 20;
/// Names of a variable that gives the sample rate, in lower case.
const RATE_NAMES: [&str; 7] =
    ["fs", "sr", "rate", "samplerate", "sample_rate", "samplingrate", "sampling_rate"];
/// These cannot be read, but may be what the user is after.
pub const COMPLEX: &str = "complex numbers";
pub const SPARSE: &str = "a sparse matrix";
const MAX_LISTED: usize = 12;

#[derive(Clone, Copy)]
pub struct Request<'a> {
    /// By default the only one that has more than one number.
    pub variable: Option<&'a str>,
    pub max_numbers: usize,
}

pub struct Array {
    /// Empty for a single number.
    pub shape: Vec<usize>,
    /// Row by row, and all finite.
    pub numbers: Vec<f64>,
    /// What another variable, such as `fs`, says.
    pub rate_hz: Option<f64>,
}

/// Gives so many numbers, in the file's order.
type ReadNumbers<'a> = Box<dyn Fn(usize) -> Result<Vec<f64>, Fault> + 'a>;

pub struct Variable<'a> {
    pub name: String,
    /// Or else what it holds, as in "text".
    pub numbers: Result<Numbers<'a>, &'static str>,
}

pub struct Numbers<'a> {
    pub shape: Vec<usize>,
    pub is_column_major: bool,
    pub read: ReadNumbers<'a>,
}

impl Variable<'_> {
    fn count(&self) -> Option<usize> {
        let shape = &self.numbers.as_ref().ok()?.shape;
        Some(shape.iter().fold(1, |count, &length| count.saturating_mul(length)))
    }

    fn describe(&self) -> String {
        let contents = match &self.numbers {
            Ok(_) if self.count() == Some(1) => "a number".into(),
            Ok(own) => own.shape.iter().map(usize::to_string).collect::<Vec<_>>().join(" × "),
            Err(other) => (*other).into(),
        };
        format!("`{}` ({contents})", self.name)
    }

    fn rate_hz(&self) -> Option<f64> {
        let field = self.name.rsplit('.').next()?.to_lowercase();
        (self.count() == Some(1) && RATE_NAMES.contains(&field.as_str())).then_some(())?;
        (self.numbers.as_ref().ok()?.read)(1).ok()?.pop()
    }

    pub fn read(&self, max_numbers: usize) -> Result<Array, Fault> {
        let subject = if self.name.is_empty() { "it".into() } else { format!("`{}`", self.name) };
        let refusal = |problem: String| Fault::new(format!("{subject} {problem}"));
        let Numbers { shape, is_column_major, read } = (self.numbers.as_ref())
            .map_err(|other| refusal(format!("holds {other}, and no array of real numbers")))?;
        let count = match self.count().unwrap_or(0) {
            0 => return Err(refusal("is empty".into())),
            count if count > max_numbers => {
                return Err(refusal(format!("has {count} numbers; the limit is {max_numbers}")));
            }
            count => count,
        };
        let numbers = if *is_column_major { row_major(&read(count)?, shape) } else { read(count)? };
        if let Some(place) = numbers.iter().position(|number| !number.is_finite()) {
            let mut stride = count;
            let index = shape.iter().map(|length| {
                stride /= length;
                place / stride % length
            });
            let index: Vec<usize> = index.collect();
            return Err(refusal(format!("has {} at {index:?}, counted from 0", numbers[place])));
        }
        Ok(Array { shape: shape.clone(), numbers, rate_hz: None })
    }
}

/// The variable that `request` asks for.
pub fn select(variables: &[Variable<'_>], request: Request<'_>) -> Result<Array, Fault> {
    let all = || {
        let mut names: Vec<_> = variables.iter().take(MAX_LISTED).map(Variable::describe).collect();
        let more = variables.len() - names.len();
        names.extend((more > 0).then(|| format!("and {more} more")));
        names.join(", ")
    };
    let with_over = |least: usize| -> Vec<&Variable<'_>> {
        let is_array = |own: &&Variable<'_>| {
            own.count().is_some_and(|count| count > least)
                || matches!(own.numbers, Err(COMPLEX | SPARSE))
        };
        variables.iter().filter(is_array).collect()
    };
    let candidates = Some(with_over(1)).filter(|arrays| !arrays.is_empty()).unwrap_or(with_over(0));
    let chosen = match (request.variable, variables, &candidates[..]) {
        (_, [], _) => return Err(Fault::new("it has no variables")),
        (Some(name), ..) => variables.iter().find(|own| own.name == name).ok_or_else(|| {
            Fault::new(format!("it has no variable `{name}`, but {}", all())).at("variable")
        })?,
        (None, [only], _) | (None, _, &[only]) => only,
        (None, _, []) => {
            return Err(Fault::new(format!("it has no array of real numbers, but {}", all())));
        }
        (None, _, [first, ..]) => {
            return Err(Fault::new(format!("it has several variables: {}", all()))
                .hint(format!("name one, as in `variable: \"{}\"`", first.name)));
        }
    };
    let mut rates = variables.iter().filter_map(Variable::rate_hz);
    let rate_hz = rates.next().filter(|&first| rates.all(|other| other == first));
    Ok(Array { rate_hz, ..chosen.read(request.max_numbers)? })
}

pub fn too_large() -> Fault {
    Fault::new(format!("it has over {} MiB when it is unpacked", MAX_UNPACKED_BYTES >> 20))
}

fn row_major(numbers: &[f64], shape: &[usize]) -> Vec<f64> {
    // Where each element of the axes so far is in `numbers`.
    let (mut places, mut stride) = (vec![0u32], 1);
    for &length in shape.iter().filter(|&&length| length > 1) {
        let along = |&place: &u32| (0..length as u32).map(move |index| place + index * stride);
        places = places.iter().flat_map(along).collect();
        stride *= length as u32;
    }
    places.into_iter().map(|place| numbers[place as usize]).collect()
}
