//! Truth values and selections.
//!
//! A truth value is a reduced decision diagram over atoms, with the youngest atom on top. So
//! conditions that agree by logic alone are one term, and adding a fresh test to a path's
//! condition costs one node. A diagram that would grow too large becomes an atom itself, which
//! only the solver sees into.

use super::{Graph, Node, Op, Sort, Term};

impl Graph {
    /// `!a`.
    pub fn not(&mut self, a: Term) -> Term {
        self.select(a, Term::FALSE, Term::TRUE)
    }

    /// `a && b`.
    pub fn and(&mut self, a: Term, b: Term) -> Term {
        self.select(a.max(b), a.min(b), Term::FALSE)
    }

    /// `a || b`.
    pub fn or(&mut self, a: Term, b: Term) -> Term {
        self.select(a.max(b), Term::TRUE, a.min(b))
    }

    /// `a` and not `b`.
    pub fn without(&mut self, a: Term, b: Term) -> Term {
        self.select(b, Term::FALSE, a)
    }

    /// `!a || b`.
    pub fn implies(&mut self, a: Term, b: Term) -> Term {
        self.select(a, b, Term::TRUE)
    }

    /// Whether both hold or neither.
    pub fn iff(&mut self, a: Term, b: Term) -> Term {
        if a == b {
            return Term::TRUE;
        }
        let not_b = self.not(b);
        self.select(a, b, not_b)
    }

    /// `a` where `condition` holds, else `b`.
    pub fn select(&mut self, condition: Term, a: Term, b: Term) -> Term {
        if condition == Term::TRUE || a == b {
            return a;
        }
        if condition == Term::FALSE {
            return b;
        }
        if self.sort(a) != Sort::Truth {
            return self.select_value(condition, a, b);
        }
        self.diagrams.begin(1);
        self.decide(condition, a, b).unwrap_or_else(|| {
            let atom = self.node(Op::Select, Sort::Truth, &[condition, a, b]);
            self.diagrams.decided.insert([condition, a, b], atom);
            atom
        })
    }

    /// An atom that stands for `condition`, and that only the solver sees into.
    pub fn seal(&mut self, condition: Term) -> Term {
        match self.op(condition) {
            Op::Decide => self.node(Op::Select, Sort::Truth, &[condition, Term::TRUE, Term::FALSE]),
            _ => condition,
        }
    }

    /// A simpler condition that agrees with `condition` wherever `care` holds.
    pub fn restrict(&mut self, condition: Term, care: Term) -> Term {
        self.diagrams.begin(1);
        self.restricted(condition, care).unwrap_or(condition)
    }

    /// `value` without the selections at its top that `context` decides.
    pub fn resolve(&mut self, mut value: Term, context: Term) -> Term {
        while let Some([condition, a, b]) = self.choice(value) {
            self.diagrams.begin(20);
            value = match self.restricted(condition, context) {
                Some(Term::TRUE) => a,
                Some(Term::FALSE) => b,
                _ => break,
            };
        }
        value
    }

    /// The parts of a selection between words or memories.
    pub fn choice(&self, value: Term) -> Option<[Term; 3]> {
        self.view(value, Op::Select).filter(|_| self.sort(value) != Sort::Truth)
    }

    /// The atoms that a condition tests, oldest first.
    pub fn atoms(&self, condition: Term) -> Vec<Term> {
        let mut atoms = Vec::new();
        self.walk(&[condition], |term| {
            let inner = matches!(self.op(term), Op::Decide | Op::Select | Op::Const(_));
            if !inner {
                atoms.push(term);
            }
            inner
        });
        atoms.sort_unstable();
        atoms
    }

    /// The atoms that hold on one way to meet a condition. All that it implies are among them.
    pub fn some_true_atoms(&self, mut condition: Term) -> Vec<Term> {
        let mut atoms = Vec::new();
        while let Some([atom, high, low]) = self.decision(condition) {
            atoms.extend((low == Term::FALSE).then_some(atom));
            condition = if low == Term::FALSE { high } else { low };
        }
        atoms.extend((condition > Term::TRUE).then_some(condition));
        atoms
    }

    /// The 1 or 0 that stands for a truth value.
    pub fn indicator(&mut self, condition: Term, width: u8) -> Term {
        let (one, zero) = (self.constant(width, 1), self.constant(width, 0));
        self.select(condition, one, zero)
    }

    fn select_value(&mut self, condition: Term, a: Term, b: Term) -> Term {
        let opposite = self.not(condition);
        let (a, b) = (self.resolve(a, condition), self.resolve(b, opposite));
        if a == b {
            return a;
        }
        // A value that stands on two levels is selected once, by the joint condition.
        for (outer, inner, other) in [(condition, a, b), (opposite, b, a)] {
            match self.choice(inner) {
                Some([test, x, y]) if y == other => {
                    let joint = self.and(outer, test);
                    return self.select(joint, x, other);
                }
                Some([test, x, y]) if x == other => {
                    let joint = self.without(outer, test);
                    return self.select(joint, y, other);
                }
                _ => {}
            }
        }
        let operands = if a > b { [condition, a, b] } else { [opposite, b, a] };
        self.node(Op::Select, self.sort(a), &operands)
    }

    fn decision(&self, diagram: Term) -> Option<[Term; 3]> {
        match (self.op(diagram), self.operands(diagram)) {
            (Op::Decide, &[atom, high, low]) => Some([atom, high, low]),
            _ => None,
        }
    }

    /// The youngest atom of a diagram; for a constant, something older than every atom.
    fn top(&self, diagram: Term) -> Term {
        self.decision(diagram).map_or(diagram, |[atom, _, _]| atom)
    }

    /// What is left of `diagram` if `atom`, which is no older than its top, holds and if not.
    fn cofactors(&self, diagram: Term, atom: Term) -> (Term, Term) {
        match self.decision(diagram) {
            Some([top, high, low]) if top == atom => (high, low),
            None if diagram == atom => (Term::TRUE, Term::FALSE),
            _ => (diagram, diagram),
        }
    }

    fn branch(&mut self, atom: Term, high: Term, low: Term) -> Term {
        match (high, low) {
            _ if high == low => high,
            (Term::TRUE, Term::FALSE) => atom,
            _ => {
                let (operands, next) = ([atom, high, low], self.horizon());
                let term = *self.diagrams.unique.entry(operands).or_insert(next);
                if term == next {
                    self.push(Node {
                        op: Op::Decide,
                        sort: Sort::Truth,
                        operands: operands.into(),
                    });
                }
                term
            }
        }
    }

    fn decide(&mut self, test: Term, a: Term, b: Term) -> Option<Term> {
        let a = if a == test { Term::TRUE } else { a };
        let b = if b == test { Term::FALSE } else { b };
        match (test, a, b) {
            (Term::TRUE, ..) => return Some(a),
            (Term::FALSE, ..) => return Some(b),
            (_, Term::TRUE, Term::FALSE) => return Some(test),
            _ if a == b => return Some(a),
            _ => {}
        }
        if let Some(&known) = self.diagrams.decided.get(&[test, a, b]) {
            return Some(known);
        }
        self.diagrams.step()?;
        let atom = self.top(test).max(self.top(a)).max(self.top(b));
        let (tests, thens, elses) =
            (self.cofactors(test, atom), self.cofactors(a, atom), self.cofactors(b, atom));
        let high = self.decide(tests.0, thens.0, elses.0)?;
        let low = self.decide(tests.1, thens.1, elses.1)?;
        // A remembered result can be an atom for a large diagram, younger than `atom`.
        if self.top(high).max(self.top(low)) >= atom {
            return None;
        }
        let result = self.branch(atom, high, low);
        self.diagrams.decided.insert([test, a, b], result);
        Some(result)
    }

    /// Coudert and Madre's `restrict`.
    fn restricted(&mut self, diagram: Term, care: Term) -> Option<Term> {
        if diagram <= Term::TRUE || care <= Term::TRUE {
            return Some(diagram);
        }
        if diagram == care {
            return Some(Term::TRUE);
        }
        if let Some(&known) = self.diagrams.restricted.get(&[diagram, care]) {
            return Some(known);
        }
        self.diagrams.step()?;
        let atom = self.top(diagram).max(self.top(care));
        let (high, low) = self.cofactors(diagram, atom);
        let result = match self.cofactors(care, atom) {
            (Term::FALSE, care) => self.restricted(low, care)?,
            (care, Term::FALSE) => self.restricted(high, care)?,
            (care_high, care_low) if high == low => {
                let either = self.decide(care_high, Term::TRUE, care_low)?;
                self.restricted(diagram, either)?
            }
            (care_high, care_low) => {
                let high = self.restricted(high, care_high)?;
                let low = self.restricted(low, care_low)?;
                self.branch(atom, high, low)
            }
        };
        self.diagrams.restricted.insert([diagram, care], result);
        Some(result)
    }
}
