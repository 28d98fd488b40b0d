//! The five published systems against their papers' formulas.

mod bridge;
mod flutter;
mod measuring;
mod paintbrush;
mod shoebox;
mod spatial;
mod street;
mod tube;
