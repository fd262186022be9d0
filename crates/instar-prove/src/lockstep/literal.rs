//! The conjuncts of a path, each with the words that the source has for it.

use instar_ir::{Expr, Phrase, Side, Type};
use instar_solve::Term;

use super::flow::Position;

/// Something that is true on the path of a parting.
#[derive(Clone, Debug)]
pub struct Literal {
    /// Its formula.
    pub holds: Term,
    /// For the outcome of a test in the function itself: the version, the moment, and the place.
    pub tested: Option<(Side, usize, Position)>,
    pub(super) saying: Option<Saying>,
}

/// A phrase, with the expressions that give its value at a moment of one version's run.
#[derive(Clone, Debug)]
pub(super) struct Quote {
    pub side: Side,
    /// The entry of the log before which it has that value, or the end of the log.
    pub moment: usize,
    pub phrase: Phrase,
    pub exprs: Vec<Expr>,
    /// Whether the phrase is the call at that moment, and so depends on what that reads.
    pub is_call: bool,
}

/// How a literal is put in words.
#[derive(Clone, Debug)]
pub(super) enum Saying {
    /// The phrase is true, or is false.
    Truth(Quote, bool),
    /// Two integers or addresses lie to each other in one of these ways.
    Order { operands: Box<[Quote; 2]>, values: (Type, [Term; 2]), ways: Ways },
    /// Of one of these pairs, which all have the same values, the phrases are not equal.
    Unequal(Vec<[Quote; 2]>),
}

/// A set of the outcomes less, equal and greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Ways([bool; 3]);

impl Ways {
    const OPERATORS: [(&str, Ways); 6] = [
        ("<", Ways([true, false, false])),
        ("<=", Ways([true, true, false])),
        ("==", Ways([false, true, false])),
        ("!=", Ways([true, false, true])),
        (">=", Ways([false, true, true])),
        (">", Ways([false, false, true])),
    ];

    /// Those in which a comparison has this outcome.
    pub(super) fn of(operator: &str, outcome: bool) -> Option<Ways> {
        let (_, Ways(ways)) = Ways::OPERATORS.into_iter().find(|(it, _)| *it == operator)?;
        Some(Ways(ways.map(|holds| holds == outcome)))
    }

    pub(super) fn operator(self) -> Option<&'static str> {
        Ways::OPERATORS.into_iter().find(|(_, ways)| *ways == self).map(|(operator, _)| operator)
    }

    pub(super) fn and(self, other: Ways) -> Ways {
        Ways([0, 1, 2].map(|way| self.0[way] && other.0[way]))
    }

    /// Those that are in just one of the two.
    pub(super) fn either(self, other: Ways) -> Ways {
        Ways([0, 1, 2].map(|way| self.0[way] != other.0[way]))
    }

    /// The same with the operands swapped.
    pub(super) fn mirrored(self) -> Ways {
        let Ways([less, equal, greater]) = self;
        Ways([greater, equal, less])
    }
}
