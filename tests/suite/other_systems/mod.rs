//! Files that come from another system, or go to one.

mod line_ends;
mod paths;
mod plugins;
