//! The sentences that all formats for people share. Nothing here is escaped yet.

mod conditions;
mod facts;
mod glossary;
mod lists;
mod summary;
mod testimony;

pub(super) use conditions::consequence;
pub(super) use facts::{Fact, Facts, facts, gist, remarks};
pub(super) use glossary::{GLOSSARY, meaning};
pub(super) use lists::{clip, list, plural, spans};
pub(super) use summary::{
    counts, is_unchecked, overall, sort, suggested_table, tally, tally_of, warnings,
};
