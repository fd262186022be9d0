//! The words that the source has for the tests on a path, and for the claim that fails at its end.
//!
//! Invariant: if a literal holds, so does what is said of it, at the moments that it quotes.

use instar_ir::{
    Action, Binding, Both, Exit, Expr, Local, LocalId, Named, Phrase, Side, Type, bare,
};

use super::literal::{Literal, Quote, Saying, Ways};
use super::path::{Called, Path, Subject, Test};
use super::values::Values;

/// A version, and an entry of its log.
type Moment = (Side, usize);

impl Values<'_> {
    /// One of the phrases of what a version evaluated at a moment, which has the value of `expr`.
    fn quote(
        &self,
        path: &Path,
        (side, moment): Moment,
        index: usize,
        expr: &Expr,
    ) -> Option<Quote> {
        let words = path.runs[side].log[moment].at.words(self.pairing.root(side));
        self.quoting(side, moment, words.phrases.get(index)?.clone(), expr)
    }

    fn quoting(&self, side: Side, moment: usize, mut phrase: Phrase, expr: &Expr) -> Option<Quote> {
        let root = self.pairing.root(side);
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
    fn with_sources(&self, path: &Path, when: Moment, index: usize, expr: &Expr) -> Vec<Quote> {
        let (side, moment) = when;
        let mut quotes = Vec::from_iter(self.quote(path, when, index, expr));
        let copied = match expr {
            Expr::Cast(ty, inner) if holds_all(*ty, inner.ty()) => inner,
            _ => expr,
        };
        if let Expr::Local(ty, local) = copied
            && let Some((earlier, value)) = self.assignment(path, side, moment, *local)
        {
            let sources = self.with_sources(path, (side, earlier), 1, value).into_iter();
            quotes.extend(sources.filter(|it| it.phrase.ty.is_some_and(|it| holds_all(*ty, it))));
        }
        quotes
    }

    pub(super) fn outcome(&mut self, path: &Path, test: &Test) -> Literal {
        let tested = test.entry.map(|it| (test.side, it, path.runs[test.side].log[it].at));
        let saying = tested.and_then(|(side, moment, at)| {
            match &self.pairing.root(side).blocks[at.block.0].terminator.exit {
                Exit::Branch(condition, ..) => {
                    let whole = self.quote(path, (side, moment), 0, &condition.value)?;
                    let order = self.comparison(path, &whole, test.outcome);
                    Some(order.unwrap_or(Saying::Truth(whole, test.outcome)))
                }
                Exit::Switch(subject, cases, _) => {
                    let subject = self.quote(path, (side, moment), 0, &subject.value)?;
                    let label = &cases[test.case?].value;
                    let label = self.quoting(side, moment, constant(label, &subject)?, label)?;
                    Some(self.order(path, [subject, label], Ways::of("==", test.outcome)?))
                }
                _ => None,
            }
        });
        Literal { holds: test.holds, tested, saying }
    }

    /// That a quote has this outcome, if it compares two integers or addresses.
    fn comparison(&mut self, path: &Path, whole: &Quote, outcome: bool) -> Option<Saying> {
        let Expr::Binary(op, a, b) = bare(&whole.exprs[0]) else { return None };
        // A conversion to `bool` compares once more, and that is not what the phrase's operands are.
        if matches!(bare(a), Expr::Binary(inner, ..) if inner.is_comparison()) {
            return None;
        }
        let [left, right] = &**whole.phrase.operands.as_ref().filter(|_| !a.ty().is_float())?;
        let quote =
            |phrase: &Phrase, expr| self.quoting(whole.side, whole.moment, phrase.clone(), expr);
        let operands = [quote(left, a)?, quote(right, b)?];
        Some(self.order(path, operands, Ways::of(&op.to_string(), outcome)?))
    }

    fn order(&mut self, path: &Path, operands: [Quote; 2], ways: Ways) -> Saying {
        let terms = operands.each_ref().map(|Quote { side, moment, exprs, .. }| {
            self.value(*side, 0, &exprs[0], &path.runs[*side].log[*moment].before)
        });
        Saying::Order {
            values: (operands[0].exprs[0].ty(), terms),
            operands: operands.into(),
            ways,
        }
    }

    /// The words for the claim that fails.
    pub(super) fn difference(&mut self, path: &Path, subject: Subject) -> Option<Saying> {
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
                let quote = |expr| self.with_sources(path, (side, run.log.len() - 1), index, expr);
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
                    assigned.map(|(moment, it)| self.with_sources(path, (side, moment), 1, it));
                // A variable that was widened differs too if the same number is cut short in one.
                let is_widened =
                    ty.bits() < self.pairing.root(Side::New).locals[locals.new.0].ty.bits();
                let is_whole = |it: &Quote| it.phrase.ty.is_some_and(|it| holds_all(*ty, it));
                let quotes = quotes.into_iter().flatten().filter(|it| !is_widened || is_whole(it));
                quotes.chain((!name.is_empty()).then_some(named)).collect()
            }),
            Subject::Store(moments) => Both::from_fn(|side| {
                let writer = if moments[side].is_some() { side } else { side.other() };
                let store =
                    moments[writer].and_then(|moment| Some((moment, action(writer, moment)?)));
                let Some((moment, Action::Store { address, value })) = store else {
                    return Vec::new();
                };
                match writer == side {
                    true => self.with_sources(path, (side, moment), 1, value),
                    false => {
                        let before = address.clone().load(value.ty());
                        Vec::from_iter(self.quote(path, (writer, moment), 0, &before))
                    }
                }
            }),
        };
        if let Some(order) = self.unequal_outcomes(path, &quotes) {
            return Some(order);
        }
        let pairs = quotes.old.iter().flat_map(|old| quotes.new.iter().map(move |new| [old, new]));
        let pairs = pairs.filter(|pair| compare_exactly(*pair)).map(|pair| pair.map(Quote::clone));
        Some(Saying::Unequal(pairs.collect()))
    }

    /// When a comparison differs from a constant, or from another of the same values.
    fn unequal_outcomes(&mut self, path: &Path, quotes: &Both<Vec<Quote>>) -> Option<Saying> {
        let is_whole = |it: &&Quote| !it.exprs[0].ty().is_float();
        [Side::New, Side::Old].into_iter().find_map(|side| {
            let (own, others) = (quotes[side].first().filter(is_whole)?, &quotes[side.other()]);
            let known = others.iter().filter(is_whole).find_map(|it| it.exprs[0].constant());
            if let Some(other @ (0 | 1)) = known {
                return self.comparison(path, own, other == 0);
            }
            let other = others.first().filter(is_whole)?;
            match (self.comparison(path, own, true)?, self.comparison(path, other, true)?) {
                (
                    Saying::Order { operands, values, ways },
                    Saying::Order { values: same, ways: also, .. },
                ) if values == same => {
                    Some(Saying::Order { operands, values, ways: ways.either(also) })
                }
                _ => None,
            }
        })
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
fn constant(label: &Expr, subject: &Quote) -> Option<Phrase> {
    let text = match label {
        Expr::Named(_, Named { name, .. }) => name.to_string(),
        Expr::Const(_, code @ 32..127) if subject.phrase.ty.is_some_and(|it| it.bits() == 8) => {
            format!("{:?}", *code as u8 as char)
        }
        _ => label.ty().number(label.constant()?).to_string(),
    };
    Some(Phrase::plain(text, Binding::Tight, Some(label.ty())))
}
