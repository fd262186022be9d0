//! Whether labels can be renumbered: the program must use them only to tell one from another.

use instar_ir::{Action, BinaryOp, Callee, Definition, Exit, Expr, Function, LocalId, Module};
use instar_ir::{Named, NamedKind, Side, address_root, bare};

use super::scope::Scope;
use crate::roles::Version;

/// How many calls deep a label is followed.
const DEPTH: u8 = 3;

/// Whether the old version is seen to depend on the number of a label that has another now.
pub(super) fn numbers_matter(scope: &Scope<'_>) -> bool {
    let version = &scope.versions.old;
    let new_value = |named: &Named| scope.constant(Side::New, named.kind, &named.name);
    let is_moved = |expr: &Expr| matches!(expr, Expr::Named(_, named) if named.kind == NamedKind::Label && new_value(named) != Some(named.value));
    // A variable with no initialiser starts as whichever label is zero.
    let starts_as_zero = |expr: &Expr| match bare(expr) {
        Expr::Load(_, address) if let Expr::Global(name) = address_root(address) => {
            version.program.global(name).known().is_some_and(|global| global.initial.is_empty())
        }
        _ => false,
    };
    let mut was_zero = false;
    let mut tests_default = false;
    for (expr, _) in scope.expressions(Side::Old) {
        was_zero |= is_moved(expr) && matches!(expr, Expr::Named(_, named) if named.value == 0);
        tests_default |=
            matches!(expr, Expr::Binary(_, a, b) if is_moved(bare(b)) && starts_as_zero(a));
    }
    tests_default |= scope.exits(Side::Old).any(|(.., exit)| {
        matches!(exit, Exit::Switch(subject, cases, _) if starts_as_zero(&subject.value) && cases.iter().any(|case| is_moved(bare(&case.value))))
    });
    was_zero && tests_default
        || scope
            .functions
            .old
            .iter()
            .any(|function| computes_with(version, function, &is_moved, DEPTH))
}

/// Whether a function treats as a number what `is_label` picks, or a local that is given it.
fn computes_with(
    version: &Version<'_>,
    function: &Function,
    is_label: &dyn Fn(&Expr) -> bool,
    depth: u8,
) -> bool {
    let assignments = || {
        function.statements().filter_map(|statement| match &statement.action {
            Action::Assign(local, value) => Some((*local, bare(value))),
            _ => None,
        })
    };
    let holders: Vec<_> =
        assignments().filter(|(_, value)| is_label(value)).map(|(local, _)| local).collect();
    let carries = |expr: &Expr| {
        is_label(bare(expr)) || matches!(bare(expr), Expr::Local(_, id) if holders.contains(id))
    };
    let is_number = |expr: &Expr| match bare(expr) {
        Expr::Const(..) | Expr::Binary(..) => true,
        Expr::Local(_, id) => {
            assignments().any(|(local, value)| local == *id && matches!(value, Expr::Binary(..)))
        }
        _ => false,
    };
    let mut computes = function.blocks.iter().any(|block| match &block.terminator.exit {
        Exit::Branch(condition, ..) => carries(&condition.value),
        Exit::Return(Some(status)) => *function.name == *Module::MAIN && carries(status),
        _ => false,
    });
    function.visit(|expr, _| {
        computes |= match expr {
            Expr::Binary(BinaryOp::Eq | BinaryOp::Ne, a, b) => {
                carries(a) && is_number(b) || carries(b) && is_number(a)
            }
            Expr::Binary(..) | Expr::Unary(..) => expr.operands().any(carries),
            _ => false,
        }
    });
    computes || function.calls().any(|(call, _)| {
        let passed = |index: usize| call.arguments.get(index).is_some_and(carries);
        if !call.arguments.iter().any(carries) || version.logs(call).is_some() {
            return false;
        }
        let Callee::Direct(name) = &call.callee else { return false };
        match version.program.function(name) {
            Definition::Known(callee) => {
                let is_parameter = |expr: &Expr| matches!(expr, Expr::Local(_, LocalId(index)) if *index < callee.parameters && passed(*index));
                (callee.parameters..call.arguments.len()).any(passed) || depth > 0 && computes_with(version, &callee, &is_parameter, depth - 1)
            }
            Definition::Unreadable(_) | Definition::Absent => true,
        }
    })
}
