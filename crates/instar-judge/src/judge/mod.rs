//! From proofs and witnesses to verdicts. `steps` has the order in which they are looked for.

mod aim;
mod audit;
mod callers;
mod case;
mod data;
mod distance;
mod entry;
mod explain;
mod plausible;
mod proved;
mod proving;
mod steps;
mod suggest;
mod tiers;
mod trial;
mod verdicts;

pub(crate) use case::Judge;
