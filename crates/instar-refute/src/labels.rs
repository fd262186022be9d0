//! The values that enumerations can hold: their labels in either version, and for a set of flags
//! any sum of those. They are learnt from each function as a run enters it.

use std::collections::{BTreeMap, BTreeSet};

use instar_ir::libc::Span;
use instar_ir::{Function, Holder};

use super::script::Values;

#[derive(Default)]
pub(super) struct Labels(BTreeMap<Holder, BTreeSet<i128>>);

impl Labels {
    /// Learns from a function. Of locals, only the parameters of the one that is judged matter.
    pub(super) fn learn(&mut self, function: &Function, is_judged: bool) {
        for (holder, labels) in function.fine_print.enumerated.iter() {
            if is_judged || !matches!(holder, Holder::Local(_)) {
                self.0
                    .entry(holder.clone())
                    .or_default()
                    .extend(labels.iter().map(|(_, value)| value));
            }
        }
    }

    /// The values of a holder, if it is known to be an enumeration.
    pub(super) fn of(&self, holder: &Holder) -> Option<Values> {
        let labels = self.0.get(holder)?;
        // 0, 1 and 2 are what any three labels get.
        let are_flags = *labels.last()? >= 4 && labels.iter().all(|label| label.count_ones() <= 1);
        Some(match are_flags {
            true => {
                vec![Span::new(0, labels.iter().sum()).every(*labels.range(1..).next()?)].into()
            }
            false => labels.iter().map(|&label| Span::only(label)).collect(),
        })
    }
}
