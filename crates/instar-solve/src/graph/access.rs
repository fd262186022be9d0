//! Whether an address may be used.

use super::{Graph, Sort, Term};

/// What nothing is known of: whether a pointer that is not null points to something.
pub(super) const ACCESSIBLE: &str = "(accessible)";

impl Graph {
    /// Whether `address` may be used, for `extent` bytes if that is not a constant, after the
    /// releases so far. Of a pointer, all that is known is that null may not.
    pub fn is_accessible(&mut self, address: Term, extent: Option<Term>, releases: Term) -> Term {
        if self.choice(address).is_some() && self.traits(address).choices <= 4 {
            return self.map_choices(address, &mut |graph, address| {
                graph.is_accessible(address, extent, releases)
            });
        }
        if self.storage(address).is_some() && extent.is_none() {
            return Term::TRUE;
        }
        if let (Some(inside), None) = (self.inside(address), extent) {
            return inside;
        }
        let operands: Vec<_> = [address, releases].into_iter().chain(extent).collect();
        let (not_null, live) =
            (self.nonzero(address), self.apply(ACCESSIBLE, Sort::Truth, &operands));
        self.and(not_null, live)
    }

    /// Makes the size of a variable known.
    pub fn measure(&mut self, object: Term, size: u64) {
        self.extents.extend((size > 0).then_some((object, size)));
    }

    /// For an address that is computed from a variable of known size, whether it lies within that.
    pub(super) fn inside(&mut self, address: Term) -> Option<Term> {
        let object = self.base(address)?;
        let size = *self.extents.get(&object)?;
        let (offset, size) = (self.subtract(address, object), self.constant(64, size));
        Some(self.less(false, offset, size))
    }
}
