//! The two programs as the rules see them: statements, and sequences taken apart from the end.

use std::cell::OnceCell;

use rustc_hash::FxHashSet;

use super::declared::declared_alike;
use crate::analysis::{Analysis, Var, Vars};
use crate::syntax::{Program, StatementId, StatementKind};

/// A statement of the old program (side 0) or of the new one (side 1).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Stmt {
    pub(super) side: u8,
    pub(super) id: StatementId,
}

/// A statement and those that run before it, back to the start of the block at depth `floor`.
///
/// If the statement lies deeper, in a branch, the sequence leaves out the `if` itself: it is the
/// paper's `S'; S_t`. An empty sequence stands for `skip`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Seq {
    pub(super) last: Option<Stmt>,
    floor: u32,
}

impl Seq {
    /// Whether it starts where its program does.
    pub(super) fn is_from_start(self) -> bool {
        self.floor == 0
    }

    /// Whether it is empty and lies in a block. What follows it then gets what the block gets, for
    /// which the rule for the enclosing statement answers.
    pub(super) fn is_block_start(self) -> bool {
        self.last.is_none() && !self.is_from_start()
    }

    /// The part of it that ends with `last`.
    pub(super) fn up_to(self, last: Stmt) -> Seq {
        Seq { last: Some(last), ..self }
    }
}

pub(super) struct Code<'p> {
    analyses: [Analysis<'p>; 2],
    /// The variables that both programs declare with one type and length.
    pub(super) alike: FxHashSet<&'p str>,
    /// Those of them that also have one initial value, or none.
    pub(super) start_alike: FxHashSet<&'p str>,
    termination_deciding: [Vec<OnceCell<Vars<'p>>>; 2],
}

impl<'p> Code<'p> {
    pub(super) fn new(old: &'p Program, new: &'p Program) -> Self {
        let alike = declared_alike(old, new);
        let start_alike = alike.iter().filter(|(a, b)| a.initial == b.initial);
        Code {
            analyses: [old, new].map(Analysis::new),
            start_alike: start_alike.map(|(variable, _)| &*variable.name).collect(),
            alike: alike.iter().map(|(variable, _)| &*variable.name).collect(),
            termination_deciding: [old, new].map(|p| vec![OnceCell::new(); p.statements().len()]),
        }
    }

    pub(super) fn analysis(&self, s: Stmt) -> &Analysis<'p> {
        &self.analyses[usize::from(s.side)]
    }

    pub(super) fn program(&self, s: Stmt) -> &'p Program {
        self.analysis(s).program
    }

    pub(super) fn kind(&self, s: Stmt) -> &'p StatementKind {
        &self.program(s)[s.id].kind
    }

    pub(super) fn programs(&self) -> [Seq; 2] {
        [0, 1].map(|side| {
            let last = self.analyses[usize::from(side)].program.body().last();
            Seq { last: last.map(|&id| Stmt { side, id }), floor: 0 }
        })
    }

    /// A loop's body, or the first or second branch of an `if`.
    pub(super) fn block(&self, s: Stmt, which: usize) -> Seq {
        let last = self.program(s)[s.id].blocks().nth(which).and_then(<[_]>::last);
        Seq {
            last: last.map(|&id| Stmt { id, ..s }),
            floor: self.analysis(s).outline[s.id].depth + 1,
        }
    }

    pub(super) fn blocks(&self, pair: [Stmt; 2], which: usize) -> [Seq; 2] {
        pair.map(|s| self.block(s, which))
    }

    /// `S'` of `S'; s`
    pub(super) fn without_last(&self, sequence: Seq) -> Seq {
        let previous = sequence.last.and_then(|last| {
            let outline = &self.analysis(last).outline;
            let mut entry = outline[last.id];
            while entry.previous.is_none() && entry.depth > sequence.floor {
                entry = outline[entry.parent?];
            }
            entry.previous.map(|id| Stmt { id, ..last })
        });
        Seq { last: previous, ..sequence }
    }

    /// `S'; S_t` or `S'; S_f` of `S'; if (e) {S_t} else {S_f}`
    pub(super) fn through_branch(&self, sequence: Seq, which: usize) -> Seq {
        match sequence.last.and_then(|last| self.block(last, which).last) {
            Some(last) => sequence.up_to(last),
            None => self.without_last(sequence),
        }
    }

    /// The statements of a sequence, from the last to the first.
    pub(super) fn backwards(&self, sequence: Seq) -> impl Iterator<Item = Stmt> {
        std::iter::successors(sequence.last, move |&s| self.without_last(sequence.up_to(s)).last)
    }

    /// The sequence up to the last statement that passes the test.
    pub(super) fn up_to_last(&self, sequence: Seq, test: impl Fn(Stmt) -> bool) -> Seq {
        Seq { last: self.backwards(sequence).find(|&s| test(s)), ..sequence }
    }

    pub(super) fn first(&self, sequence: Seq) -> Option<Stmt> {
        let last = sequence.last?;
        let (outline, mut id) = (&self.analysis(last).outline, last.id);
        let mut first = outline[id].first;
        while outline[id].depth > sequence.floor {
            id = outline[id].parent?;
            if outline[id].previous.is_some() {
                first = outline[id].first;
            }
        }
        Some(Stmt { id: first, ..last })
    }

    pub(super) fn defines(&self, s: Stmt, var: Var<'p>) -> bool {
        self.analysis(s).defines(s.id, var)
    }

    /// `Def(s) ∩ TVar(later) ≠ ∅`
    pub(super) fn disturbs(&self, s: Stmt, later: Stmt) -> bool {
        self.analysis(s).defines_any(s.id, self.termination_deciding(later))
    }

    /// `Imp(s, X)`
    pub(super) fn imported(&self, s: Stmt, vars: Vars<'p>) -> Vars<'p> {
        self.analysis(s).imported(&[s.id], vars)
    }

    /// `TVar(s)`
    pub(super) fn termination_deciding(&self, s: Stmt) -> &Vars<'p> {
        self.termination_deciding[usize::from(s.side)][s.id.0 as usize]
            .get_or_init(|| self.analysis(s).termination_deciding(&[s.id]))
    }
}
