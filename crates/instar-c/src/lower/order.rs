//! Operands that C lets a compiler evaluate in any order. The IR has one order, so a note says
//! where another could make a difference.

use instar_ir::{Expr, Footprint, Unordered};

use super::builder::Touch;
use super::state::Lowering;

/// Where in the builder's touches the first operand starts, and where each ends.
pub(super) struct Operands(Vec<usize>);

impl Lowering<'_> {
    /// Starts a run of operands.
    pub(super) fn unordered(&self) -> Operands {
        Operands(vec![self.code.touches.len()])
    }

    /// Ends an operand, of which `value` is what remains to be computed.
    pub(super) fn end_operand(&mut self, operands: &mut Operands, value: &Expr) {
        self.code.touch(value);
        operands.0.push(self.code.touches.len());
    }

    pub(super) fn note_order(&mut self, operands: &Operands) {
        let parts = || operands.0.windows(2).map(|ends| &self.code.touches[ends[0]..ends[1]]);
        let is_effect = |touch: &Touch| matches!(touch, Touch::Calls(_) | Touch::Sets(_));
        if !parts().flatten().any(is_effect) {
            return;
        }
        let contested = parts().flatten().find_map(|touch| {
            let &Touch::Sets(local) = touch else { return None };
            let has_it =
                |part: &&[Touch]| part.contains(touch) || part.contains(&Touch::Uses(local));
            (parts().filter(has_it).count() > 1).then(|| self.code.locals[local.0].name.clone())
        });
        let mut operands: Vec<_> = parts().map(footprint).collect();
        operands.retain(|operand| operand.reads || !operand.calls.is_empty());
        let has_rivals = operands.len() > 1 && operands.iter().any(|it| !it.calls.is_empty());
        if has_rivals || contested.is_some() {
            let at = self.code.at.clone();
            self.fine_print.unordered.0.push(Unordered { operands, contested, at });
        }
    }
}

fn footprint(touches: &[Touch]) -> Footprint {
    let mut footprint = Footprint::default();
    for touch in touches {
        match touch {
            Touch::Calls(name) if !footprint.calls.contains(name) => {
                footprint.calls.push(name.clone())
            }
            Touch::Loads => footprint.reads = true,
            _ => {}
        }
    }
    footprint
}
