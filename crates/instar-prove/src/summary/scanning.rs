//! `scanf` of numbers and characters. It keeps no pointer, so a variable that it fills stays out
//! of the reach of other calls.

use instar_ir::libc::scanned_widths;
use instar_ir::{Name, Type};
use instar_solve::{Sort, Term};

use super::calls::Site;
use super::evaluator::Evaluator;
use super::state::State;
use super::{EventKind, Step};
use crate::callees::Model;

impl Evaluator<'_> {
    /// One event that yields the count and all the values, and a store of each that is counted.
    pub(super) fn scan_input(
        &mut self,
        name: &Name,
        site: &Site<'_>,
        state: &mut State,
    ) -> Option<Term> {
        let (&format, targets) = site.arguments.split_first()?;
        let widths = scanned_widths(self.literal(format.1)?)?;
        if widths.len() != targets.len() || targets.iter().any(|(ty, _)| *ty != Type::Pointer) {
            return None;
        }
        let reading = Site { arguments: vec![format], wanted: Some(Type::INT), at: site.at };
        let (kind, model) = (EventKind::Call(name.clone()), Model::Quiet { first_read: 0 });
        let count = self.unknown_call(kind, model, reading, state)?;
        let values: Vec<_> =
            widths.iter().map(|&width| self.graph().symbol(Sort::Bits(width))).collect();
        if let Some(Step::Event(event)) = self.steps.last_mut() {
            event.effects.extend(&values);
        }
        for (index, (value, &(_, target))) in values.into_iter().zip(targets).enumerate() {
            let position = self.graph().constant(32, index as u64);
            let is_read = self.graph().less(true, position, count);
            self.only_if(is_read, state, |this, state| {
                let size = this.graph().constant(64, (widths[index] / 8).into());
                this.demand_accessible(&[target], size, state);
                this.store(target, value, state);
            });
        }
        Some(count)
    }
}
