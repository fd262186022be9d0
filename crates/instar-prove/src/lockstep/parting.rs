//! A path on which the versions are not shown to be alike, as literals that have words.

use instar_ir::{
    Action, Binding, Both, Exit, Expr, Local, LocalId, Named, Phrase, Side, Type, bare,
};
use instar_solve::Term;

use super::flow::Position;
use super::literal::{Literal, Quote, Saying, Ways};
use super::path::{Called, Path, Stop, Test, Visit};
use super::values::Values;

/// What may differ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subject {
    /// What the versions do next.
    Course,
    /// This operand of what both do next: an argument, an output or the result.
    Operand(usize),
    /// The value of a variable.
    Variable(Both<LocalId>),
    /// What the memory holds.
    Memory,
    /// What it holds where the versions store at these moments.
    Store(Both<Option<usize>>),
    /// Whether this version passes the check with this number.
    Fault(Side, usize),
}

/// A claim that was not proved at the end of a path.
pub(super) struct Gap {
    pub path: Path,
    pub subject: Subject,
    /// The condition that it is false.
    fails: Term,
}

impl Gap {
    pub(super) fn new(path: Path, subject: Subject, fails: Term) -> Gap {
        Gap { path, subject, fails }
    }
}

/// A way in which the versions may part.
pub struct Parting {
    /// What may differ.
    pub subject: Subject,
    /// What is true then, in the order in which it was found.
    pub literals: Vec<Literal>,
    /// What is known besides.
    pub facts: Vec<Term>,
    /// The starts of lines that a run is sure to reach before anything differs.
    pub visits: Vec<Visit>,
    pub(super) path: Path,
}

impl Parting {
    /// Where a version stopped, and why.
    pub fn stop(&self, side: Side) -> (Position, Option<&Stop>) {
        (self.path.runs[side].frames[0].at, self.path.runs[side].stop.as_ref())
    }

    /// What a version evaluated on the way, moment by moment.
    pub fn trail(&self, side: Side) -> Vec<Position> {
        self.path.runs[side].log.iter().map(|entry| entry.at).collect()
    }

    /// What it evaluated since the last call or output that both made.
    pub fn recent_trail(&self, side: Side) -> Vec<Position> {
        let log = self.path.runs[side].log.iter();
        log.filter(|entry| entry.events == self.path.events).map(|entry| entry.at).collect()
    }

    /// The last place that a version is sure to reach.
    pub fn last_place(&self, side: Side) -> Position {
        let run = &self.path.runs[side];
        match self.subject {
            Subject::Fault(faulty, check) if faulty == side => run.log[run.checks[check].entry].at,
            _ => run.log.last().map_or(run.frames[0].at, |entry| entry.at),
        }
    }
}

impl Values<'_> {
    /// The partings that a gap stands for.
    pub(super) fn partings(&mut self, gap: Gap) -> Vec<Parting> {
        let Gap { path, subject, fails } = gap;
        let stores = (subject == Subject::Memory).then(|| self.unequal_stores(&path, fails));
        let ends = stores.flatten().unwrap_or_else(|| vec![(subject, fails)]);
        ends.into_iter()
            .map(|(subject, fails)| self.parting(path.clone(), subject, fails))
            .collect()
    }

    fn parting(&mut self, path: Path, subject: Subject, fails: Term) -> Parting {
        let (mut facts, mut last) = (path.facts.clone(), Both { old: usize::MAX, new: usize::MAX });
        for side in Side::BOTH {
            let mut passed = &path.runs[side].checks[..];
            if let Subject::Fault(faulty, check) = subject
                && faulty == side
            {
                (last[side], passed) = (passed[check].entry, &passed[..check]);
            }
            facts.extend(passed.iter().map(|check| check.holds));
        }
        let is_made = |test: &&Test| test.entry.is_none_or(|entry| entry <= last[test.side]);
        let tests = path.tests.iter().filter(is_made).filter(|test| test.holds != Term::TRUE);
        let mut literals: Vec<_> = tests.map(|test| self.outcome(&path, test)).collect();
        if fails != Term::TRUE {
            let saying = self.difference(&path, subject);
            literals.push(Literal { holds: fails, tested: None, saying });
        }
        let visits = path.runs.new.visits.iter().chain(&path.runs.old.visits);
        let visits = visits.filter(|it| it.sentence.leads && it.moment <= last[it.side]);
        Parting { subject, literals, facts, visits: visits.cloned().collect(), path }
    }

    /// One of the phrases of what a version evaluated at a moment, which has the value of `expr`.
    fn quote(
        &self,
        path: &Path,
        side: Side,
        moment: usize,
        index: usize,
        expr: &Expr,
    ) -> Option<Quote> {
        let root = self.pairing.root(side);
        let mut phrase = path.runs[side].log[moment].at.words(root).phrases.get(index)?.clone();
        // The value of an assignment is that of its variable.
        if let (Expr::Local(ty, local), false) = (expr, phrase.is_repeatable) {
            let name = Some(&root.locals[local.0].name).filter(|name| !name.is_empty())?;
            phrase = Phrase::plain(name.clone(), Binding::Tight, Some(*ty));
        }
        Some(Quote { side, moment, phrase, exprs: vec![expr.clone()], is_call: false })
    }

    /// The last assignment of a local before a moment, unless something else wrote it last.
    fn assignment(
        &self,
        path: &Path,
        side: Side,
        end: usize,
        local: LocalId,
    ) -> Option<(usize, &Expr)> {
        let actions =
            path.runs[side].log[..end].iter().map(|it| it.at.action(self.pairing.root(side)));
        match actions.enumerate().rfind(|(_, it)| it.and_then(Action::target) == Some(local))? {
            (moment, Some(Action::Assign(_, value))) => Some((moment, value)),
            _ => None,
        }
    }

    /// A phrase, and those whose value was copied into it without loss.
    fn with_sources(
        &self,
        path: &Path,
        side: Side,
        moment: usize,
        index: usize,
        expr: &Expr,
    ) -> Vec<Quote> {
        let mut quotes = Vec::from_iter(self.quote(path, side, moment, index, expr));
        let copied = match expr {
            Expr::Cast(ty, inner) if holds_all(*ty, inner.ty()) => inner,
            _ => expr,
        };
        if let Expr::Local(ty, local) = copied
            && let Some((earlier, value)) = self.assignment(path, side, moment, *local)
        {
            let sources = self.with_sources(path, side, earlier, 1, value).into_iter();
            quotes.extend(sources.filter(|it| it.phrase.ty.is_some_and(|it| holds_all(*ty, it))));
        }
        quotes
    }

    fn outcome(&mut self, path: &Path, test: &Test) -> Literal {
        let tested = test.entry.map(|it| (test.side, it, path.runs[test.side].log[it].at));
        let saying = tested.and_then(|(side, moment, at)| {
            let (subject, label) = match &self.pairing.root(side).blocks[at.block.0].terminator.exit
            {
                Exit::Branch(condition, ..) => (&condition.value, None),
                Exit::Switch(subject, cases, _) => (&subject.value, Some(&cases[test.case?].value)),
                _ => return None,
            };
            let quote = |index, expr| self.quote(path, side, moment, index, expr);
            let (operator, exprs, operands) = match (subject, label) {
                (_, Some(label)) => {
                    let phrase = constant(label)?;
                    let name = Quote { phrase, ..quote(0, label)? };
                    ("==".into(), [subject, label], [quote(0, subject)?, name])
                }
                (Expr::Binary(op, a, b), _)
                    if let (Some(left), Some(right)) = (quote(1, a), quote(2, b))
                        && !a.ty().is_float() =>
                {
                    (op.to_string(), [&**a, &**b], [left, right])
                }
                _ => return Some(Saying::Truth(quote(0, subject)?, test.outcome)),
            };
            let state = &path.runs[side].log[moment].before;
            let values = (exprs[0].ty(), exprs.map(|expr| self.value(side, 0, expr, state)));
            let ways = Ways::of(&operator, test.outcome)?;
            Some(Saying::Order { operands: operands.into(), values, ways })
        });
        Literal { holds: test.holds, tested, saying }
    }

    /// The words for the claim that fails.
    fn difference(&self, path: &Path, subject: Subject) -> Option<Saying> {
        let action = |side: Side, moment: usize| {
            path.runs[side].log[moment].at.action(self.pairing.root(side))
        };
        let quotes = match subject {
            Subject::Course | Subject::Memory => return None,
            Subject::Fault(side, check) => return self.failure(path, side, check),
            Subject::Operand(index) => Both::from_fn(|side| {
                let (run, root) = (&path.runs[side], self.pairing.root(side));
                let at = run.frames[0].at;
                let count = match at.action(root) {
                    _ if run.depth() > 0 => 0,
                    Some(Action::Call(call)) => call.arguments.len(),
                    _ => 1,
                };
                let operands = at.operands(root).into_iter().take(count).nth(index);
                let quote = |expr| self.with_sources(path, side, run.log.len() - 1, index, expr);
                operands.map_or(Vec::new(), quote)
            }),
            Subject::Variable(locals) => Both::from_fn(|side| {
                let (end, local) = (path.runs[side].log.len(), locals[side]);
                let Local { name, ty, .. } = &self.pairing.root(side).locals[local.0];
                let phrase = Phrase::plain(name.clone(), Binding::Tight, Some(*ty));
                let exprs = vec![Expr::Local(*ty, local)];
                let named = Quote { side, moment: end, phrase, exprs, is_call: false };
                let assigned = self.assignment(path, side, end, local);
                let quotes =
                    assigned.map(|(moment, it)| self.with_sources(path, side, moment, 1, it));
                quotes.into_iter().flatten().chain((!name.is_empty()).then_some(named)).collect()
            }),
            Subject::Store(moments) => Both::from_fn(|side| {
                let writer = if moments[side].is_some() { side } else { side.other() };
                let store =
                    moments[writer].and_then(|moment| Some((moment, action(writer, moment)?)));
                let Some((moment, Action::Store { address, value })) = store else {
                    return Vec::new();
                };
                match writer == side {
                    true => self.with_sources(path, side, moment, 1, value),
                    false => {
                        let before = address.clone().load(value.ty());
                        Vec::from_iter(self.quote(path, writer, moment, 0, &before))
                    }
                }
            }),
        };
        let pairs = quotes.old.iter().flat_map(|old| quotes.new.iter().map(move |new| [old, new]));
        let pairs = pairs.filter(|pair| compare_exactly(*pair)).map(|pair| pair.map(Quote::clone));
        Some(Saying::Unequal(pairs.collect()))
    }

    fn failure(&self, path: &Path, side: Side, check: usize) -> Option<Saying> {
        let check = path.runs[side].checks[check];
        let (moment, entry) = (check.entry, &path.runs[side].log[check.entry]);
        let words = &entry.at.words(self.pairing.root(side)).phrases;
        let quote = |phrase, exprs: &[Expr], is_call| {
            Some(Saying::Truth(Quote { side, moment, phrase, exprs: exprs.into(), is_call }, true))
        };
        match (entry.at.action(self.pairing.root(side))?, entry.call, check.argument) {
            (Action::Check(condition, _), ..) => {
                quote(words.first()?.clone(), std::slice::from_ref(&condition.value), false)
            }
            (Action::Call(call), Some(Called::Silently { .. }), Some(index)) => {
                quote(words.get(index)?.negated(), &call.arguments[index..=index], false)
            }
            (Action::Call(call), Some(Called::Silently { .. }), None) => {
                quote(words.last()?.attempted(), &call.arguments, true)
            }
            _ => None,
        }
    }

    /// The stores whose values may differ, if nothing else can make the memories differ.
    fn unequal_stores(&mut self, path: &Path, fails: Term) -> Option<Vec<(Subject, Term)>> {
        let mut stores: Vec<(Term, Type, Both<Option<usize>>, Both<Term>)> = Vec::new();
        for side in Side::BOTH {
            let log = path.runs[side].log.iter().enumerate();
            for (moment, entry) in log.filter(|(_, entry)| entry.events == path.events) {
                let Some(Action::Store { address, value }) =
                    entry.at.action(self.pairing.root(side))
                else {
                    continue;
                };
                let ty = value.ty();
                let [address, value] =
                    [address, value].map(|it| self.value(side, 0, it, &entry.before));
                if self.is_in_lone_slot(address) {
                    continue;
                }
                let known = stores.iter().position(|store| (store.0, store.1) == (address, ty));
                let index = known.unwrap_or_else(|| {
                    let before = self.graph.load(entry.before.memory, address, ty.bits());
                    stores.push((address, ty, Both::default(), Both { old: before, new: before }));
                    stores.len() - 1
                });
                let (_, _, moments, values) = &mut stores[index];
                // What one version leaves in place is known only before the other's first store.
                if moments[side].is_some() {
                    return None;
                }
                (moments[side], values[side]) = (Some(moment), value);
            }
        }
        let (mut premises, mut unequal) = (path.premises(), Vec::new());
        let mut equalities = Vec::new();
        for (_, ty, moments, values) in stores {
            let same = self.same(ty, values.old, values.new);
            if !self.proves(&premises, same) {
                unequal.push((Subject::Store(moments), self.graph.not(same)));
                equalities.push(same);
            }
        }
        premises.extend(equalities);
        let same_memory = self.graph.not(fails);
        self.proves(&premises, same_memory).then_some(unequal)
    }
}

/// Whether two phrases that compare equal have the same value.
fn compare_exactly(quotes: [&Quote; 2]) -> bool {
    let is_natural = |quote: &Quote| {
        let value = bare(&quote.exprs[0]);
        value.constant().is_some_and(|bits| value.ty().number(bits) >= 0)
    };
    let (Some(a), Some(b)) = (quotes[0].phrase.ty, quotes[1].phrase.ty) else { return false };
    let holds = |signed: Type, unsigned: Type| unsigned.bits() < signed.bits().max(32);
    let is_exact = match (a.is_signed(), b.is_signed()) {
        (true, false) => holds(a, b) || is_natural(quotes[0]),
        (false, true) => holds(b, a) || is_natural(quotes[1]),
        _ => true,
    };
    let is_text = |quote: &&Quote| matches!(quote.exprs[0], Expr::Text(_));
    is_exact && !a.is_float() && !b.is_float() && !quotes.iter().any(is_text)
}

/// Whether every value of the type `narrow` is one of `wide`.
fn holds_all(wide: Type, narrow: Type) -> bool {
    let is_wider = narrow.bits() < wide.bits() && (wide.is_signed() || !narrow.is_signed());
    wide == narrow || is_wider && !wide.is_float() && !narrow.is_float()
}

/// The label of a case.
fn constant(label: &Expr) -> Option<Phrase> {
    let text = match label {
        Expr::Named(_, Named { name, .. }) => name.to_string(),
        _ => label.ty().number(label.constant()?).to_string(),
    };
    Some(Phrase::plain(text, Binding::Tight, Some(label.ty())))
}
