//! Moving a phrase to the start of a statement, perhaps of the other version.
//!
//! Invariant: what this gives has, at that visit, the value that the phrase had on the path. That
//! is so if each name in it stands for the same thing, and all that it reads has the same value.

use instar_ir::{Action, Binding, Callee, Definition, Expr, Named, NamedKind, Phrase, Side, Type};

use super::literal::{Literal, Quote, Saying, Ways};
use super::path::{Called, Path, Visit};
use super::values::{State, Values};

/// An expression on which the value of a phrase depends, and the state in which it was evaluated.
type Input<'p> = (&'p Expr, &'p State);

impl<'a> Values<'a> {
    /// Those of the literals that can be said at a visit. Comparisons of the same values become one.
    pub(super) fn conjuncts(
        &mut self,
        path: &Path,
        literals: &[&Literal],
        visit: &Visit,
    ) -> Vec<Phrase> {
        let mut orders: Vec<(usize, _, [Phrase; 2], Ways)> = Vec::new();
        let mut conjuncts = Vec::new();
        for saying in literals.iter().filter_map(|literal| literal.saying.as_ref()) {
            match saying {
                Saying::Truth(quote, outcome) => {
                    let phrase = self.moved(path, quote, visit);
                    conjuncts.extend(phrase.map(|it| if *outcome { it } else { it.negated() }));
                }
                Saying::Unequal(pairs) => {
                    let said = pairs.iter().filter_map(|pair| self.both_moved(path, pair, visit));
                    conjuncts.extend(said.map(unequal).min_by_key(|it| it.text.len()));
                }
                Saying::Order { operands, values: values @ (ty, [a, b]), ways } => {
                    let Some(phrases) = self.both_moved(path, operands, visit) else { continue };
                    let swapped = (*ty, [*b, *a]);
                    match orders.iter_mut().find(|it| it.1 == *values || it.1 == swapped) {
                        Some((_, first, _, all)) if first == values => *all = all.and(*ways),
                        Some((.., all)) => *all = all.and(ways.mirrored()),
                        None => {
                            orders.push((conjuncts.len(), *values, phrases, *ways));
                            conjuncts.push(Phrase::default());
                        }
                    }
                }
            }
        }
        for (index, _, [a, b], ways) in orders {
            conjuncts[index] = ways.operator().map(|it| a.compared(it, &b)).unwrap_or_default();
        }
        let mut said = Vec::new();
        conjuncts.retain(|it| {
            it.is_repeatable && !said.contains(&it.text) && (said.push(it.text.clone()), true).1
        });
        conjuncts
    }

    fn both_moved(
        &mut self,
        path: &Path,
        [a, b]: &[Quote; 2],
        visit: &Visit,
    ) -> Option<[Phrase; 2]> {
        Some([self.moved(path, a, visit)?, self.moved(path, b, visit)?])
    }

    fn moved(&mut self, path: &Path, quote: &Quote, visit: &Visit) -> Option<Phrase> {
        let inputs = quote.phrase.is_repeatable.then(|| self.inputs(path, quote, visit))??;
        let mut parts = Vec::new();
        for &(expr, state) in &inputs {
            expr.visit(&mut |part| parts.push((part, state)));
        }
        if !parts.iter().all(|&(part, state)| self.is_the_same(part, quote.side, state, visit)) {
            return None;
        }
        let constant = |name: &str| {
            parts.iter().find_map(|(part, _)| match part {
                Expr::Named(ty, named) if *named.name == *name && is_number(named) => {
                    Some((*ty, named))
                }
                _ => None,
            })
        };
        let crosses = quote.side != visit.side;
        if crosses && quote.phrase.macros.iter().any(|name| constant(name).is_none()) {
            return None;
        }
        let home = &path.runs[quote.side].visit_of(quote.moment)?.sentence.visible;
        let text = rename(&quote.phrase.text, |name| {
            let own = parts
                .iter()
                .map(|(part, _)| *part)
                .find(|part| self.name(quote.side, part) == Some(name));
            match (own.or(home.find(name)), constant(name)) {
                (Some(variable), _) => self.name_at(visit, quote.side, variable, name),
                _ if visit.sentence.visible.find(name).is_some() => None,
                (None, Some((ty, named))) if crosses && !self.knows(visit.side, named) => {
                    Some(number(ty, named.value))
                }
                _ => Some(name.into()),
            }
        })?;
        Some(Phrase { text: text.into(), ..quote.phrase.clone() })
    }

    /// The expressions of a phrase. If it has temporaries, then also all from which its sentence
    /// computed those, and the calls among them must give the same results at the visit.
    fn inputs<'p>(&self, path: &'p Path, quote: &'p Quote, visit: &Visit) -> Option<Vec<Input<'p>>>
    where
        'a: 'p,
    {
        let (run, root) = (&path.runs[quote.side], self.pairing.root(quote.side));
        let state = run.log.get(quote.moment).map_or(&run.state, |entry| &entry.before);
        let mut inputs: Vec<Input<'p>> = quote.exprs.iter().map(|expr| (expr, state)).collect();
        let is_temporary =
            |part: &Expr| matches!(part, Expr::Local(_, id) if root.locals[id.0].name.is_empty());
        if !quote.is_call && !quote.exprs.iter().any(|expr| expr.contains(&is_temporary)) {
            return Some(inputs);
        }
        let own = run.visit_of(quote.moment)?;
        let is_own = (own.side, own.moment) == (visit.side, visit.moment);
        let mut needed = Vec::new();
        let note = |expr: &Expr, needed: &mut Vec<_>| {
            expr.visit(&mut |part| match part {
                Expr::Local(_, id) if is_temporary(part) => needed.push(*id),
                _ => {}
            });
        };
        quote.exprs.iter().for_each(|expr| note(expr, &mut needed));
        let (mut made, mut is_chosen) = (Vec::new(), false);
        for moment in (own.moment..quote.moment + usize::from(quote.is_call)).rev() {
            let (entry, action) = (&run.log[moment], run.log[moment].at.action(root));
            let target = action.and_then(Action::target).filter(|it| needed.contains(it));
            // Which value an assignment gave its temporary depends on the branches before it.
            if target.is_none() && moment != quote.moment && !(is_chosen && action.is_none()) {
                continue;
            }
            made.extend(target);
            is_chosen |= matches!(action, Some(Action::Assign(..)));
            match entry.call {
                Some(Called::AsEvent | Called::Followed) if is_own => continue,
                Some(Called::AsEvent) if has_event(path, visit, entry.events) => {}
                Some(Called::Silently { reads })
                    if self.can_call(visit, action?, quote.side)
                        && (!reads || entry.before.memory == visit.state.memory) => {}
                None if !matches!(action, Some(Action::Input(_))) => {}
                _ => return None,
            }
            for operand in entry.at.operands(root) {
                note(operand, &mut needed);
                inputs.push((operand, &entry.before));
            }
        }
        needed.iter().all(|temporary| made.contains(temporary)).then_some(inputs)
    }

    fn can_call(&self, visit: &Visit, call: &Action, side: Side) -> bool {
        let Action::Call(instar_ir::Call { callee: Callee::Direct(name), .. }) = call else {
            return false;
        };
        let definitions = self.around.assumed.map(|program| program.function(name));
        side == visit.side || definitions.old == definitions.new
    }

    /// Whether one part of an expression, apart from its operands, has the same value at a visit.
    fn is_the_same(&mut self, part: &Expr, side: Side, state: &State, visit: &Visit) -> bool {
        let crosses = side != visit.side;
        match part {
            Expr::Local(..) | Expr::Slot(_) => match self.name(side, part) {
                Some(name) => self.name_at(visit, side, part, name).is_some_and(|name| {
                    visit.sentence.visible.find(&name).is_some_and(|there| {
                        self.value(side, 0, part, state)
                            == self.value(visit.side, 0, there, &visit.state)
                    })
                }),
                None => matches!(part, Expr::Local(..)),
            },
            Expr::Load(ty, address) => {
                let address = self.value(side, 0, address, state);
                let [then, there] =
                    [state, &visit.state].map(|it| self.graph.load(it.memory, address, ty.bits()));
                then == there
            }
            Expr::Accessible(..) => state.releases == visit.state.releases,
            Expr::Named(_, named) if crosses => is_number(named) || self.knows(visit.side, named),
            Expr::Global(name) | Expr::Function(name) if crosses => {
                let has = self.around.assumed.map(|program| {
                    (
                        program.global(name) == Definition::Absent,
                        program.function(name) == Definition::Absent,
                    )
                });
                has.old == has.new
                    && self.value(side, 0, part, state) == self.value(visit.side, 0, part, state)
            }
            _ => true,
        }
    }

    /// The name of a local or slot, unless it is a temporary.
    fn name(&self, side: Side, variable: &Expr) -> Option<&'a str> {
        let root = self.pairing.root(side);
        let name = match variable {
            Expr::Local(_, local) => &root.locals[local.0].name,
            Expr::Slot(slot) => &root.slots[slot.0].name,
            _ => return None,
        };
        // A parameter that was taken out of a recursion has a prime, which the source does not.
        Some(name.trim_end_matches('\'')).filter(|name| !name.is_empty())
    }

    /// What a variable of one version, or its partner of the same type, is called at a visit.
    fn name_at(&self, visit: &Visit, side: Side, variable: &Expr, name: &str) -> Option<String> {
        let there = match variable {
            Expr::Local(ty, local) if side != visit.side => {
                Expr::Local(*ty, self.pairing.partner(side, *local)?)
            }
            Expr::Slot(slot) if side != visit.side => Expr::Slot(self.pairing.slot(side, *slot)?),
            _ => variable.clone(),
        };
        let name = self.name(visit.side, &there).unwrap_or(name);
        (visit.sentence.visible.find(name) == Some(&there)).then(|| name.into())
    }

    /// Whether a version gives a named constant the same value.
    fn knows(&self, side: Side, named: &Named) -> bool {
        let scope = &self.pairing.root(side).name;
        self.around.assumed[side].constant(scope, named.kind, &named.name) == Some(named.value)
    }
}

fn is_number(named: &Named) -> bool {
    matches!(named.kind, NamedKind::Label | NamedKind::Macro)
}

/// Whether the sentence of a visit makes the call that comes after so many events.
fn has_event(path: &Path, visit: &Visit, events: usize) -> bool {
    let run = &path.runs[visit.side];
    let call =
        run.log.iter().position(|it| it.events == events && it.call == Some(Called::AsEvent));
    events < path.events
        && call.and_then(|it| run.visit_of(it)).is_some_and(|it| it.moment == visit.moment)
}

/// `a != b`, or what a reader would write for it.
fn unequal([a, b]: [Phrase; 2]) -> Phrase {
    let is_truth =
        |it: &Phrase| matches!(it.binding, Binding::Comparison | Binding::And | Binding::Or);
    let is_constant = |it: &Phrase| it.text.starts_with(|c: char| c.is_ascii_digit() || c == '-');
    let (a, b) = if is_constant(&a) { (b, a) } else { (a, b) };
    match &*b.text {
        "0" if is_truth(&a) => a,
        "1" if is_truth(&a) => a.negated(),
        _ => a.compared("!=", &b),
    }
}

/// A constant of C with this value and type.
fn number(ty: Type, bits: u64) -> String {
    let unsigned = if ty.is_signed() || ty.bits() < 32 { "" } else { "U" };
    let long = if ty.bits() == 64 { "L" } else { "" };
    match ty.number(bits) {
        value @ 0.. => format!("{value}{unsigned}{long}"),
        value => format!("({value}{long})"),
    }
}

/// `text` with another name for each identifier that is no member.
fn rename(text: &str, mut name_for: impl FnMut(&str) -> Option<String>) -> Option<String> {
    let is_letter = |c: char| c.is_alphanumeric() || c == '_' || c == '$';
    let (mut renamed, mut rest) = (String::new(), text);
    while let Some(first) = rest.chars().next() {
        let length = match first {
            '"' | '\'' => {
                let mut is_escaped = true;
                let close = rest.find(|c| {
                    let closes = c == first && !is_escaped;
                    is_escaped = c == '\\' && !is_escaped;
                    closes
                });
                close? + 1
            }
            _ if is_letter(first) => rest.find(|c| !is_letter(c)).unwrap_or(rest.len()),
            _ => first.len_utf8(),
        };
        let (token, after) = rest.split_at(length);
        let is_member = renamed.trim_end().ends_with('.') || renamed.trim_end().ends_with("->");
        match is_letter(first) && !first.is_ascii_digit() && !is_member {
            true => renamed += &name_for(token)?,
            false => renamed += token,
        }
        rest = after;
    }
    Some(renamed)
}
