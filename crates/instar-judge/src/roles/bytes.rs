//! Which records are used as raw bytes, so that their layout is behaviour.

use std::sync::Arc;

use instar_ir::bare;
use instar_ir::libc::{self, Row};
use instar_ir::{
    Action, Call, Callee, Definition, Expr, Function, LocalId, Name, Named, NamedKind,
};

use super::Version;

/// Through how many wrappers a size is followed.
const WRAPPERS: u8 = 3;

impl Version<'_> {
    /// Whether any function gives the size of this record to one that reads or writes bytes.
    pub(crate) fn transfers_record(&self, record: &Name) -> bool {
        let is_size = |part: &Expr| match part {
            Expr::Named(_, Named { kind: NamedKind::Size, name, .. }) => name == record,
            _ => false,
        };
        let sends = |function: Arc<Function>| {
            // The size may go by way of a local, and the bytes are those of a variable of the type.
            let is_held = |part: &Expr| {
                function.statements().any(|it| matches!((&it.action, part),
                    (Action::Assign(local, value), Expr::Local(_, id)) if local == id && is_count(value, &is_size)))
            };
            let is_its = |argument: &Expr| match bare(argument) {
                Expr::Slot(slot) => is_size(&function.slots[slot.0].size),
                count => is_count(count, &|part| is_size(part) || is_held(part)),
            };
            function.calls().any(|(call, _)| self.transfers(call, &is_its, WRAPPERS))
        };
        self.transferred.get(record, 0, || {
            let users = self.program.users(record).into_iter();
            users.filter_map(|user| self.program.function(&user).known()).any(sends)
        })
    }

    /// Whether any function gives a whole global to one that reads or writes bytes.
    pub(crate) fn transfers_global(&self, global: &Name) -> bool {
        let is_it = |argument: &Expr| matches!(bare(argument), Expr::Global(it) if it == global);
        let users = self.program.users(global).into_iter();
        let mut users = users.filter_map(|user| self.program.function(&user).known());
        users.any(|user| user.calls().any(|(call, _)| self.transfers(call, &is_it, WRAPPERS)))
    }

    /// Whether an argument that is `wanted` reaches a function that reads or writes bytes. Unknown
    /// code goes by the words of its name.
    fn transfers(&self, call: &Call, wanted: &dyn Fn(&Expr) -> bool, depth: u8) -> bool {
        let Callee::Direct(name) = &call.callee else { return false };
        if !call.arguments.iter().any(wanted) {
            return false;
        }
        match self.program.function(name) {
            Definition::Known(wrapper) if depth > 0 => {
                let is_given = |part: &Expr| match *part {
                    Expr::Local(_, LocalId(index)) => {
                        index < wrapper.parameters && call.arguments.get(index).is_some_and(wanted)
                    }
                    _ => false,
                };
                let passes_on = |it: &Expr| is_given(bare(it)) || is_count(it, &is_given);
                wrapper.calls().any(|(inner, _)| self.transfers(inner, &passes_on, depth - 1))
            }
            _ => name.split('_').filter_map(libc::row).any(Row::transfers_bytes),
        }
    }
}

/// Whether `expr` is a number computed from a `part`, as against an address or what is read at one.
fn is_count(expr: &Expr, part: &dyn Fn(&Expr) -> bool) -> bool {
    expr.ty() != instar_ir::Type::Pointer
        && !matches!(expr, Expr::Load(..))
        && (part(expr) || expr.operands().any(|operand| is_count(operand, part)))
}
