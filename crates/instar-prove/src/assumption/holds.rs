//! *Holds*: a condition is true whenever a place is reached. The condition is always one that the
//! source tests there, so its words are the source's own.

use instar_ir::{Action, BinaryOp, BlockId, Condition, Exit, Expr, Name};

use super::draft::{Draft, Meaning};
use super::words::{affirmation, conjunct, constant, negation, operand, place};
use crate::lockstep::Position;
use crate::site::Site;
use crate::summary::flow::landing;

/// How a test always turns out.
#[derive(Clone, Debug, PartialEq)]
pub enum Holds {
    /// The condition of this branch has this truth.
    Branch(Site, bool),
    /// The value of this switch is one of its cases.
    Case(Site),
    /// This check passes.
    Check(Site),
}

impl Holds {
    /// The test.
    pub fn site(&self) -> &Site {
        let (Holds::Branch(site, _) | Holds::Case(site) | Holds::Check(site)) = self;
        site
    }

    /// The condition, unless the site has no such test.
    pub fn formula(&self) -> Option<Expr> {
        match (self, self.site().exit(), self.site().action()) {
            (Holds::Branch(_, true), Some(Exit::Branch(test, ..)), _)
            | (Holds::Check(_), _, Some(Action::Check(test, _))) => Some(test.value.clone()),
            (Holds::Branch(_, false), Some(Exit::Branch(Condition { value, .. }, ..)), _) => {
                Some(value.clone().binary(BinaryOp::Eq, Expr::Const(value.ty(), 0)))
            }
            (Holds::Case(_), Some(Exit::Switch(subject, cases, _)), _) => cases
                .iter()
                .map(|case| subject.value.clone().binary(BinaryOp::Eq, case.value.clone()))
                .reduce(|any, next| any.binary(BinaryOp::Or, next)),
            _ => None,
        }
    }

    /// For a branch, the block that it goes to and the one that it does not.
    pub fn targets(&self) -> Option<[BlockId; 2]> {
        match (self, self.site().exit()?) {
            (Holds::Branch(_, true), &Exit::Branch(_, taken, spared))
            | (Holds::Branch(_, false), &Exit::Branch(_, spared, taken)) => Some([taken, spared]),
            _ => None,
        }
    }
}

impl Meaning for Holds {
    fn words(&self) -> String {
        let site = self.site();
        match (self, site.exit(), site.action()) {
            (Holds::Branch(_, truth), Some(Exit::Branch(test, ..)), _) => {
                let (first, mut tests) =
                    leading_tests(site, self.targets().map(|[taken, _]| taken));
                if tests.is_empty() {
                    let text = if *truth { affirmation(test) } else { negation(test) };
                    return format!("{text} at {}", place(site));
                }
                tests.push(conjunct(&having(test, !truth)));
                format!("!({}) at {}", tests.join(" && "), place(&first))
            }
            (_, Some(Exit::Switch(subject, cases, _)), _) => {
                let subject = operand(&subject.text);
                let cases = cases.iter().map(|it| format!("{subject} == {}", constant(&it.value)));
                format!("{} at {}", Vec::from_iter(cases).join(" || "), place(site))
            }
            (.., Some(Action::Check(test, _))) => format!("{} at {}", &**test.text, place(site)),
            _ => format!("1 at {}", place(site)),
        }
    }

    fn concerns(&self, function: &Name) -> bool {
        self.site().function.name == *function
    }

    fn edit(&self, draft: &mut Draft<'_>) {
        let (site, Some(formula)) = (self.site(), self.formula()) else { return };
        match self {
            Holds::Check(_) => draft.trust(site),
            _ => draft.assume(site, formula),
        }
        match (draft.simplifies(), draft.exit(site), self.targets()) {
            (true, Some(exit), Some([taken, _])) => *exit = Exit::Jump(taken),
            (true, Some(Exit::Switch(_, cases, default)), _) if let Some(first) = cases.first() => {
                *default = first.target;
            }
            _ => {}
        }
    }
}

/// The words for a test having this truth.
fn having(test: &Condition, truth: bool) -> String {
    if truth { test.text.to_string() } else { negation(test) }
}

/// For the `b` of `a && b`: the site of `a`, and the tests that lead from there to `b`. They are
/// part of its statement, or had any gone the other way, control would have gone to `taken` too.
fn leading_tests(site: &Site, taken: Option<BlockId>) -> (Site, Vec<String>) {
    let (function, mut first, mut tests) = (&site.function, site.clone(), Vec::new());
    let is_part_of_test = |action: &Action| {
        matches!(action, Action::Check(..))
            || action.target().is_some_and(|local| function.locals[local.0].name.is_empty())
    };
    while first.block.0 != 0
        && tests.len() < function.blocks.len()
        && function.blocks[first.block.0].statements.iter().all(|it| is_part_of_test(&it.action))
    {
        let leads_here =
            |it: &Site| it.exit().is_some_and(|e| e.successors().contains(&first.block));
        let before: Vec<_> = Site::all(site.side, function).filter(leads_here).collect();
        let [before] = &before[..] else { break };
        let Some(Exit::Branch(test, then, otherwise)) = before.exit() else { break };
        let (truth, other) = if *then == first.block { (true, otherwise) } else { (false, then) };
        let start = Position::start(first.block);
        let is_within = start.words(function).starts.is_none() && before.at() == site.at();
        if !is_within && taken.map(|it| landing(function, it)) != Some(landing(function, *other)) {
            break;
        }
        tests.insert(0, conjunct(&having(test, truth)));
        first = before.clone();
    }
    (first, tests)
}
