//! Imp: the variables whose values before some code decide those of others after it.

use std::rc::Rc;

use super::{Analysis, Var, Vars};
use crate::descend;
use crate::syntax::{Place, StatementId, StatementKind};

impl<'p> Analysis<'p> {
    /// `Imp(S, X)`
    pub fn imported(&self, sequence: &[StatementId], mut vars: Vars<'p>) -> Vars<'p> {
        for &id in sequence.iter().rev() {
            if self.defines_any(id, &vars) {
                descend(|| self.import(id, &mut vars));
            }
        }
        vars
    }

    /// The cases for one statement that defines some of the variables.
    fn import(&self, id: StatementId, vars: &mut Vars<'p>) {
        match &self.program[id].kind {
            // Corrected: a write to one element leaves the others, so the array stays imported.
            StatementKind::Assign(Place { index: Some(_), .. }, _) => vars.extend(self.used_by(id)),
            StatementKind::If(test, then, otherwise) => {
                let through_then = self.imported(then, vars.clone());
                *vars = self.imported(otherwise, std::mem::take(vars));
                vars.extend(through_then);
                vars.extend(self.used_in(test));
            }
            StatementKind::While(test, body) => {
                vars.extend(self.used_in(test));
                let mut pending: Vec<_> = vars.iter().copied().collect();
                while let Some(var) = pending.pop() {
                    if self.defines(id, var) {
                        let imported = self.imported_by_round(id, body, var);
                        pending.extend(imported.iter().filter(|&&other| vars.insert(other)));
                    }
                }
            }
            _ => {
                self.defined_by(id).for_each(|var| _ = vars.remove(&var));
                vars.extend(self.used_by(id));
            }
        }
    }

    /// Imp distributes over union, so the union over all rounds is a closure of single steps.
    fn imported_by_round(
        &self,
        id: StatementId,
        body: &[StatementId],
        var: Var<'p>,
    ) -> Rc<Vars<'p>> {
        if let Some(known) = self.rounds.borrow().get(&(id, var)) {
            return known.clone();
        }
        let imported = Rc::new(self.imported(body, [var].into()));
        self.rounds.borrow_mut().insert((id, var), imported.clone());
        imported
    }
}
