//! The five published systems against their papers' formulas.

mod bridge;
mod directivity;
mod flutter;
mod measuring;
mod paintbrush;
mod shoebox;
mod sofa;
mod spatial;
mod street;
mod tube;
