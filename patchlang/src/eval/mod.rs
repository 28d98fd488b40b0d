//! Evaluates the syntax tree: values are evaluated, and signals become nodes of a graph.
//!
//! A named signal gets its node before any definition is evaluated, which is how it can refer to
//! itself and to later names. A value is evaluated when it is first needed.

mod allowed;
mod arguments;
mod auto;
mod automation;
mod calls;
mod declarations;
mod dependence;
mod expressions;
mod frames;
mod functions;
mod inputs;
mod names;
mod operators;
mod outside;
mod params;
mod partial;
mod patch;
mod presets;
mod reference_rate;
mod requirements;
mod run;
mod setting;
mod signals;
mod state;
mod test_blocks;

pub use self::allowed::check_beat;
pub use self::declarations::Declarations;
pub(crate) use self::declarations::declarations;
pub use self::outside::ExpressionValue;
pub(crate) use self::outside::answer;
pub(crate) use self::partial::{PartialEvaluation, evaluate_partially};
pub(crate) use self::patch::evaluate;
pub(crate) use self::run::run;
pub(crate) use self::state::Observer;
