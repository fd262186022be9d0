//! What a live update needs to know of the variables: which ones matter at a point, and where a
//! wrong value could spread.

use std::collections::BTreeMap;

use instar_ir::{Point, PointKind};
use rustc_hash::FxHashMap;

use super::deciding::union;
use super::{Analysis, Var, Vars};
use crate::descend;
use crate::syntax::{StatementId, StatementKind};

impl<'p> Analysis<'p> {
    /// For each point, the variables whose values there can affect any later I/O, crash or hang.
    pub fn needed(&self) -> BTreeMap<Point, Vars<'p>> {
        let mut points = BTreeMap::new();
        self.needed_before(self.program.body(), [Var::Io].into(), &mut points);
        points
    }

    fn needed_before(
        &self,
        sequence: &[StatementId],
        after: Vars<'p>,
        points: &mut BTreeMap<Point, Vars<'p>>,
    ) -> Vars<'p> {
        sequence
            .iter()
            .rev()
            .fold(after, |after, &id| descend(|| self.needed_by(id, after, points)))
    }

    fn needed_by(
        &self,
        id: StatementId,
        after: Vars<'p>,
        points: &mut BTreeMap<Point, Vars<'p>>,
    ) -> Vars<'p> {
        let point = |kind| Point { statement: id.0, kind };
        let through =
            |after| union([self.imported(&[id], after), self.termination_deciding(&[id])]);
        match &self.program[id].kind {
            StatementKind::If(test, then, otherwise) => {
                let stops = self.outline[id].may_crash || self.outline[id].loops;
                let matters = stops || self.defines_any(id, &after);
                union([
                    self.needed_before(then, after.clone(), points),
                    self.needed_before(otherwise, after, points),
                    if matters { self.used_in(test) } else { Vars::new() },
                ])
            }
            StatementKind::While(_, body) => {
                let at_head = through(after);
                self.needed_before(body, at_head.clone(), points);
                points.entry(point(PointKind::LoopHead)).or_insert(at_head).clone()
            }
            StatementKind::Input(_) => {
                points.entry(point(PointKind::BeforeInput)).or_insert(through(after)).clone()
            }
            StatementKind::Output(_) => {
                through(points.entry(point(PointKind::AfterOutput)).or_insert(after).clone())
            }
            _ => through(after),
        }
    }

    /// These variables, and all that are anywhere assigned from them or under a test of them.
    pub fn influenced_by(&self, mut vars: Vars<'p>) -> Vars<'p> {
        let mut readers = FxHashMap::<_, Vec<_>>::default();
        for id in self.program.statements() {
            self.used_by(id).into_iter().for_each(|var| readers.entry(var).or_default().push(id));
        }
        let mut reached = vec![false; self.program.statements().len()];
        let mut pending: Vec<_> = vars.iter().copied().collect();
        while let Some(var) = pending.pop() {
            for reader in readers.remove(&var).unwrap_or_default() {
                if reached[reader.0 as usize] {
                    continue;
                }
                for id in self.outline.within(reader) {
                    reached[id.0 as usize] = true;
                    let named = self.defined_by(id).filter(|var| matches!(var, Var::Named(_)));
                    pending.extend(named.filter(|&var| vars.insert(var)));
                }
            }
        }
        vars
    }
}
