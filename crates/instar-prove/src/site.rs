//! Places in a version as it was written.

use std::sync::Arc;

use instar_ir::libc::Operation;
use instar_ir::{Action, BinaryOp, BlockId, Call, Callee, Exit, Expr, Function, LocalId};
use instar_ir::{Location, Name, Named, NamedKind, Side};
use rustc_hash::FxHashSet;

use crate::callees::Callees;

/// A statement of a function, or with the index past the last one, the exit of its block.
#[derive(Clone, Debug)]
pub struct Site {
    /// The version that it lies in.
    pub side: Side,
    /// The function, as it was written.
    pub function: Arc<Function>,
    /// The block.
    pub block: BlockId,
    /// The position in the block.
    pub index: usize,
}

impl PartialEq for Site {
    fn eq(&self, other: &Site) -> bool {
        (self.side, self.block, self.index) == (other.side, other.block, other.index)
            && self.function.name == other.function.name
    }
}

impl Site {
    /// The first site of a function.
    pub fn start(side: Side, function: &Arc<Function>) -> Site {
        Site { side, function: function.clone(), block: BlockId(0), index: 0 }
    }

    /// Every site of a function, block by block.
    pub fn all(side: Side, function: &Arc<Function>) -> impl Iterator<Item = Site> + use<'_> {
        function.blocks.iter().enumerate().flat_map(move |(block, code)| {
            (0..=code.statements.len()).map(move |index| Site {
                side,
                function: function.clone(),
                block: BlockId(block),
                index,
            })
        })
    }

    /// The first site of a block of the same function.
    pub fn entering(&self, block: BlockId) -> Site {
        Site { block, index: 0, ..self.clone() }
    }

    /// Its line.
    pub fn at(&self) -> &Location {
        let block = &self.function.blocks[self.block.0];
        block.statements.get(self.index).map_or(&block.terminator.at, |statement| &statement.at)
    }

    /// What it does, if it is a statement.
    pub fn action(&self) -> Option<&Action> {
        Some(&self.function.blocks[self.block.0].statements.get(self.index)?.action)
    }

    /// What the statement before it in its block does.
    pub fn action_before(&self) -> Option<&Action> {
        Some(&self.function.blocks[self.block.0].statements[..self.index].last()?.action)
    }

    /// Where it goes, if it is an exit.
    pub fn exit(&self) -> Option<&Exit> {
        self.action().is_none().then(|| &self.function.blocks[self.block.0].terminator.exit)
    }

    /// The call that it makes.
    pub fn call(&self) -> Option<&Call> {
        if let Action::Call(call) = self.action()? { Some(call) } else { None }
    }

    /// The function that it calls by name.
    pub fn callee(&self) -> Option<&Name> {
        if let Callee::Direct(name) = &self.call()?.callee { Some(name) } else { None }
    }

    /// The expressions that it evaluates.
    pub fn operands(&self) -> Vec<&Expr> {
        let exit = &self.function.blocks[self.block.0].terminator.exit;
        self.action().map_or_else(|| exit.operands(), Action::operands)
    }

    /// Whether `test` holds of anything that it evaluates.
    pub fn mentions(&self, test: impl Fn(&Expr) -> bool) -> bool {
        self.operands().iter().any(|operand| operand.contains(&test))
    }

    /// Whether it reads this local.
    pub fn reads(&self, local: LocalId) -> bool {
        self.mentions(|part| matches!(part, Expr::Local(_, id) if *id == local))
    }

    /// Whether it writes this local.
    pub fn writes(&self, local: LocalId) -> bool {
        self.action().and_then(Action::target) == Some(local)
    }

    /// The sites that can come directly after it.
    pub fn next(&self) -> Vec<Site> {
        match self.exit() {
            Some(exit) => exit.successors().into_iter().map(|it| self.entering(it)).collect(),
            None => vec![Site { index: self.index + 1, ..self.clone() }],
        }
    }

    /// The sites that control can reach after it, up to and with those at which it `stops`.
    pub fn later(&self, stops: impl Fn(&Site) -> bool) -> Vec<Site> {
        Site::reach(self.next(), stops)
    }

    /// The sites that control can reach from `pending`, up to and with those at which it `stops`.
    pub fn reach(mut pending: Vec<Site>, stops: impl Fn(&Site) -> bool) -> Vec<Site> {
        let (mut seen, mut reached) = (FxHashSet::default(), Vec::new());
        while let Some(site) = pending.pop() {
            if seen.insert((site.block, site.index)) {
                pending.extend(if stops(&site) { Vec::new() } else { site.next() });
                reached.push(site);
            }
        }
        reached
    }
}

impl Callees<'_> {
    /// The operation of the C library that a site calls.
    pub fn operation(&self, site: &Site) -> Option<Operation> {
        self.row_of(site.call()?)?.operation()
    }

    /// Whether this version has no such field, or at least no use for one. A unit knows only the
    /// records that it needs, so that `scope` does not see the field is not enough.
    pub fn lacks_field(&self, scope: &str, field: &str) -> bool {
        self.program.constant(scope, NamedKind::Field, field).is_none()
            && self.program.users(field).is_empty()
    }
}

/// A scalar in memory, by what the source calls it.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Member {
    /// A variable with static storage.
    Global(Name),
    /// That field of every record of its type.
    Field(Name),
}

impl Member {
    /// What lies at an address, if the address names it.
    pub fn at(address: &Expr) -> Option<Member> {
        match address {
            Expr::Global(name) => Some(Member::Global(name.clone())),
            Expr::Binary(BinaryOp::Add, _, offset) => match &**offset {
                Expr::Named(_, Named { kind: NamedKind::Field, name, .. }) => {
                    Some(Member::Field(name.clone()))
                }
                _ => None,
            },
            _ => None,
        }
    }

    /// Whether it is what lies at an address.
    pub fn is_at(&self, address: &Expr) -> bool {
        Member::at(address).as_ref() == Some(self)
    }

    /// The record that it is a field of.
    pub fn record(&self) -> Option<&str> {
        let Member::Field(name) = self else { return None };
        Some(name.rsplit_once('.')?.0)
    }

    /// The name of the global, or `record.field`.
    pub fn name(&self) -> &Name {
        let (Member::Global(name) | Member::Field(name)) = self;
        name
    }

    /// A line of `function` that does more with its address than read or write there.
    pub fn escapes_in(&self, function: &Arc<Function>) -> Option<Location> {
        let escapes = |site: &Site| {
            let (mut addresses, mut accesses) = (0, 0);
            for operand in site.operands() {
                operand.visit(&mut |part| {
                    addresses += usize::from(self.is_at(part));
                    accesses += usize::from(matches!(part,
                        Expr::Load(_, address) | Expr::Accessible(address, _) if self.is_at(address)));
                });
            }
            let is_stored =
                matches!(site.action(), Some(Action::Store { address, .. }) if self.is_at(address));
            addresses > accesses + usize::from(is_stored)
        };
        Site::all(Side::Old, function).find(escapes).map(|site| site.at().clone())
    }
}
