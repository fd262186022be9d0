//! Signs that a label is used as a number, so that it cannot have another.

use instar_ir::libc::{self, Operation, Row};
use instar_ir::{
    Action, BinaryOp, Call, Callee, Definition, Exit, Expr, Function, Global, Location,
};
use instar_ir::{Module, Name, Named, NamedKind, Side, Statement, Terminator, Type};
use instar_ir::{address_root, bare};

use super::{Flow, Place, initialised, place_at};
use crate::callees::Model;
use crate::site::Member;

impl Flow<'_> {
    /// A line of a function that seems to depend on the number of a label.
    pub(super) fn find_number(&self, function: &Function) -> Option<Location> {
        let is_label = |expr: &Expr| expr.ty() != Type::Pointer && self.carries(function, expr);
        let mut found = Vec::new();
        for (to, value, at) in self.links(function) {
            found.extend((self.is_their_number(value) && self.holds(to)).then_some(at));
        }
        for Terminator { exit, at, .. } in function.blocks.iter().map(|block| &block.terminator) {
            let is_number = match exit {
                Exit::Branch(condition, ..) => self.zero_matters() && is_label(&condition.value),
                Exit::Return(Some(status)) => *function.name == *Module::MAIN && is_label(status),
                _ => false,
            };
            found.extend(is_number.then_some(&**at));
        }
        for Statement { action, at, .. } in function.statements() {
            let is_number = self.zeroes_holder(function, action)
                || matches!(action, Action::Call(call) if self.meets_library(function, call));
            found.extend(is_number.then_some(&**at));
        }
        function
            .visit(|expr, at| found.extend(self.computes(function, expr, &is_label).then_some(at)));
        found.first().copied().cloned()
    }

    /// Whether a label may have moved past a number. One that no function names may lie anywhere
    /// below those that are known to have moved.
    fn is_crossed(&self, bound: &Expr) -> bool {
        let crosses = |bound| match bound {
            0 => self.zero_matters(),
            _ => self.moved.values().flatten().any(|&number| bound <= number),
        };
        bound.constant().is_some_and(crosses)
    }

    pub(super) fn zero_matters(&self) -> bool {
        self.moved.values().any(|both| both.contains(&0))
    }

    /// Whether an expression orders labels, does arithmetic on one, indexes a table that did not
    /// follow them, or reads a variable that starts as a mere number.
    fn computes(&self, function: &Function, expr: &Expr, is_label: &dyn Fn(&Expr) -> bool) -> bool {
        let is_reordered = || {
            let mut pairs =
                self.moved.values().flat_map(|a| self.moved.values().map(move |b| (a, b)));
            pairs.any(|(a, b)| a[0] < b[0] && a[1] > b[1])
        };
        let is_indexed = |address: &Expr| {
            address.contains(&|part| matches!(part, Expr::Binary(BinaryOp::Mul, a, _) | Expr::Binary(BinaryOp::Add, _, a) if is_label(a)))
        };
        let [old, new] = Side::BOTH.map(|side| self.written[side].program);
        match expr {
            Expr::Binary(BinaryOp::Eq | BinaryOp::Ne, ..) => false,
            Expr::Binary(op, a, b) if op.is_comparison() => {
                match [a, b].map(|side| Some(side).filter(|it| !is_label(it))) {
                    [None, None] => is_reordered(),
                    [None, Some(bound)] | [Some(bound), None] => self.is_crossed(bound),
                    _ => false,
                }
            }
            // Wide sums and products make addresses.
            Expr::Binary(BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul, ..)
                if expr.ty().bits() == 64 =>
            {
                false
            }
            Expr::Binary(..) => expr.operands().any(is_label),
            Expr::Cast(ty, label) if ty.bits() < 32 && is_label(label) => {
                let fits = |number: u64| ty.number(ty.wrap(number)) == i128::from(number as i32);
                self.moved.values().any(|&[was, is]| fits(was) && !fits(is))
            }
            Expr::Load(_, address) => match address_root(address) {
                Expr::Global(table) if is_indexed(address) => self.is_unchanged_table(table),
                Expr::Slot(_) => {
                    is_indexed(address)
                        && old.function(&function.name) == new.function(&function.name)
                }
                Expr::Global(name) if is_label(expr) => {
                    old.global(name).known().is_some_and(|global| match &global.initial[..] {
                        [] => self.zero_matters(),
                        [only] => global.scalar.is_some() && self.is_their_number(&only.value),
                        _ => false,
                    })
                }
                _ => false,
            },
            _ => false,
        }
    }

    /// Whether a table has rows that stayed where they were.
    fn is_unchanged_table(&self, name: &Name) -> bool {
        let tables = self.written.map(|version| version.program.global(name).known());
        tables
            .both()
            .is_some_and(|it| !it.old.initial.is_empty() && it.old.initial == it.new.initial)
    }

    /// Whether the C library turns a label into text or bytes, or the other way round.
    fn meets_library(&self, function: &Function, call: &Call) -> bool {
        let version = self.written.old;
        let Callee::Direct(name) = &call.callee else { return false };
        let result = call.result.map(|local| Place::Local(function.name.clone(), local));
        let is_involved = |argument: &Expr| {
            self.carries(function, argument) || self.holds(place_at(function, argument))
        };
        Model::converts_numbers(name)
            && (self.holds(result) || call.arguments.iter().any(is_involved))
            && version.program.function(name) == Definition::Absent
            && version.logs(call).is_none()
    }

    /// Whether an action clears a record with a field of labels, which the function does not then set.
    fn zeroes_holder(&self, function: &Function, action: &Action) -> bool {
        let clears = match action {
            Action::Call(Call { callee: Callee::Direct(name), .. }) => {
                // A project's own goes by the name of the library's.
                let clears = |row: &Row| {
                    let general =
                        row.meaning().and_then(|(name, _)| libc::row(name)).unwrap_or(row);
                    matches!(
                        general.operation(),
                        Some(Operation::AllocateZeros | Operation::FillBytes)
                    )
                };
                libc::names(clears).any(|known| name.contains(known))
            }
            _ => matches!(action, Action::Fill { .. }),
        };
        let is_cleared = |record: &str| {
            let mut sizes = action.operands().into_iter().map(bare);
            sizes.any(|size| matches!(size, Expr::Named(_, Named { kind: NamedKind::Size, name, .. }) if **name == *record))
        };
        let is_set = |field: &Member| {
            function.statements().any(|statement| {
                matches!(&statement.action, Action::Store { address, .. } if Member::at(address).as_ref() == Some(field))
            })
        };
        clears
            && self.zero_matters()
            && self.holders.iter().any(|place| {
                matches!(place, Place::Member(field) if field.record().is_some_and(is_cleared) && !is_set(field))
            })
    }

    /// Whether `expr` is a constant that stays, and that was or is the number of a label that moved.
    fn is_their_number(&self, expr: &Expr) -> bool {
        let number = match bare(expr) {
            Expr::Named(_, named) if self.moved.contains_key(&named.name) => return false,
            Expr::Named(_, Named { kind: NamedKind::Macro, value, .. }) | Expr::Const(_, value) => {
                value
            }
            Expr::Named(_, Named { kind: NamedKind::Label, name, value })
                if self.stays(name, *value) =>
            {
                value
            }
            _ => return false,
        };
        self.moved.values().any(|both| both.contains(number))
    }

    /// Whether a label is known to have the number that it had.
    fn stays(&self, label: &Name, number: u64) -> bool {
        let now = |scope: &Name| self.written.new.program.constant(scope, NamedKind::Label, label);
        self.reading.as_ref().and_then(now) == Some(number)
    }

    /// A line with a label that moved, in a function that has a declaration of its own, where it did
    /// not move alike.
    pub(super) fn find_namesake(&self, function: &Function) -> Option<Location> {
        let mut found = None;
        function.visit(|expr, at| {
            if let Expr::Named(_, Named { kind: kind @ NamedKind::Label, name, value }) = expr
                && let Some([was, is]) = self.moved.get(name)
                && let Some(own) = self.written.new.program.constant(&function.name, *kind, name)
                && value == was
                && own != *is
            {
                found.get_or_insert(at.clone());
            }
        });
        found
    }

    /// Whether a global gives a number to what holds labels, if only by leaving a field at zero.
    pub(super) fn starts_as_number(&self, global: &Global) -> bool {
        let parts = global.initial.iter().map(|it| (initialised(global, &it.offset), &it.value));
        let parts = Vec::from_iter(parts);
        let is_left_out = |field: &Member| {
            let is_its_size = |part: &Expr| matches!(part, Expr::Named(_, named) if Some(&*named.name) == field.record());
            global.size.contains(&is_its_size) && parts.iter().all(|(given, _)| given != field)
        };
        let is_given_number = |(member, value): &(Member, &Expr)| {
            self.holds(Some(Place::Member(member.clone()))) && self.is_their_number(value)
        };
        parts.iter().any(is_given_number)
            || self.zero_matters()
                && self
                    .holders
                    .iter()
                    .any(|it| matches!(it, Place::Member(field) if is_left_out(field)))
    }
}
