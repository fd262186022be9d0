//! The memory that a call may read, write and free, where its body shows that to be little.

use std::collections::BTreeSet;

use instar_ir::Name;
use instar_ir::libc::Resource;

use super::deeds::Deed;
use super::sources::{Activation, Source};
use super::{Callees, Model};

/// All that a call touches besides its own variables, what it allocates, and `errno`.
#[derive(Clone, Debug, Default)]
pub struct Footprint {
    /// The globals and arguments that it may read; any other source stands for all memory.
    pub reads: BTreeSet<Source>,
    /// The globals and arguments whose objects it may write.
    pub writes: BTreeSet<Source>,
    /// The arguments that it writes through if they have `%n`.
    pub formats: BTreeSet<usize>,
    /// Whether it may free something.
    pub frees: bool,
}

impl Footprint {
    /// What either may touch.
    pub fn or(mut self, other: Footprint) -> Footprint {
        self.reads.extend(other.reads);
        self.writes.extend(other.writes);
        self.formats.extend(other.formats);
        Footprint { frees: self.frees || other.frees, ..self }
    }
}

impl Callees<'_> {
    /// The footprint of a call with so many arguments. There is none if it may run unseen code, or
    /// wait for another thread, which could write anything.
    pub fn footprint(&self, name: &Name, count: usize) -> Option<Footprint> {
        self.footprints.get(name, u8::try_from(count).ok()?, || {
            let mut footprint = Footprint::default();
            let mut bears = |deed, _| {
                match deed {
                    Deed::Reads(Source::Own | Source::Fresh | Source::Literal | Source::Errno)
                    | Deed::Writes(Source::Own | Source::Fresh | Source::Errno, _)
                    | Deed::Formats(Source::Literal) => {}
                    Deed::Reads(source) => _ = footprint.reads.insert(source),
                    Deed::Writes(source @ (Source::Global(_) | Source::Argument(_)), _) => {
                        footprint.writes.insert(source);
                    }
                    Deed::Tallies(name) => _ = footprint.writes.insert(Source::Global(name)),
                    Deed::Formats(Source::Argument(position)) => {
                        _ = footprint.formats.insert(position)
                    }
                    Deed::Releases(_, Resource::Memory) => footprint.frees = true,
                    Deed::Prints(_)
                        if matches!(self.model(&"puts".into()), Model::Quiet { .. }) => {}
                    // What runs at the end of the program may read anything.
                    Deed::Ends { .. } => _ = footprint.reads.insert(Source::Unknown),
                    _ => return false,
                }
                true
            };
            self.walk(name, Activation::unknown_arguments(count), &|_| false, &mut bears)?;
            Some(footprint)
        })
    }
}
