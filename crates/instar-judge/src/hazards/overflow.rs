//! A test that depends on signed overflow, which a compiler may take never to happen.
//!
//! A sum that is compared with its own term is such a test on its face. For any other new test of
//! signed arithmetic, a run must show that it overflows where no test of the old version does.

use std::collections::BTreeMap;
use std::sync::Arc;

use instar_ir::{Action, BinaryOp, Both, Condition, Definition, Expr, Fault, Function, Global};
use instar_ir::{Language, Local, LocalId, Location, Name, NamedKind, Origin, Program, Side};
use instar_ir::{Statement, Type, UnaryOp};

use super::code::{Code, Hazard, beyond};

/// Says whether a run tells two versions of a function apart, and where in the new one.
pub(crate) type Refute = fn(Both<&dyn Program>, &Name) -> Option<Option<Location>>;

const DANGER: &str =
    "a new test depends on overflow, which is undefined, so a compiler may drop it";

pub(super) fn find(code: &Code<'_>) -> Option<Hazard> {
    code.added(|_, function: &Function| {
        let (mut found, mut assigned) = (Vec::new(), vec![Vec::new(); function.locals.len()]);
        for statement in function.statements() {
            if let Action::Assign(local, value) = &statement.action {
                assigned[local.0].push(value);
            }
        }
        function.visit(|expr, at| {
            if is_wrap_test(&assigned, expr) {
                found.push((shape(expr), Hazard::new(at, DANGER.into())));
            }
        });
        found
    })
}

/// Whether an expression is like `a + b < a` or `a * b / a != b`, for signed numbers or a pointer.
/// `values` has what is assigned to each local.
fn is_wrap_test(values: &[Vec<&Expr>], expr: &Expr) -> bool {
    let Expr::Binary(op, left, right) = expr else { return false };
    let is_pointer = left.ty() == Type::Pointer;
    let undoes = |result: &Expr, term: &Expr| {
        let assigned = match result {
            Expr::Local(_, local) => &values[local.0][..],
            _ => &[result],
        };
        // A variable that is set more than once is rather a cursor than a sum.
        let [Expr::Binary(inner, a, b)] = assigned[..] else { return false };
        let is_steady = !matches!(term, Expr::Local(_, it) if values[it.0].len() > 1);
        is_steady
            && result != term
            && match (op, inner) {
                (BinaryOp::Div, BinaryOp::Mul) => **a == *term || **b == *term,
                (_, BinaryOp::Add) if is_pointer => {
                    is_order(*op) && **a == *term && result == assigned[0]
                }
                (_, BinaryOp::Add) => is_order(*op) && (**a == *term || **b == *term),
                (_, BinaryOp::Sub) => is_order(*op) && **a == *term && !is_pointer,
                _ => false,
            }
    };
    (left.ty().is_signed() || is_pointer)
        && (undoes(left, right) || is_order(*op) && undoes(right, left))
}

fn is_order(op: BinaryOp) -> bool {
    op.is_comparison() && !matches!(op, BinaryOp::Eq | BinaryOp::Ne)
}

/// An expression without the identity of its variables.
fn shape(expr: &Expr) -> Expr {
    let mut shape = expr.clone();
    shape.rewrite(&mut |part| match part {
        Expr::Local(ty, _) | Expr::Load(ty, _) => *part = Expr::Local(*ty, LocalId(0)),
        _ => {}
    });
    shape
}

/// Looks for a run in which only the new version tests a number that has overflowed.
pub(super) fn search(code: &Code<'_>, refute: Refute) -> Option<Hazard> {
    let tests = |_, function: &Function| {
        let (flags, mut found) = (Flags::of(function), Vec::new());
        function
            .visit(|expr, at| found.extend(flags.of_test(expr).map(|_| (shape(expr), at.clone()))));
        found
    };
    let new = code.fresh.iter().filter(|_| code.is_exact).flat_map(|it| tests(Side::New, it));
    let added = beyond(new.collect(), code.gather(Side::Old, tests));
    let first = added.first()?;
    let strict = Both::from_fn(|side: Side| {
        let functions = code.all[side].iter().map(|it| (it.name.clone(), Arc::new(strict(it))));
        Strict { written: code.versions[side].program, functions: functions.collect() }
    });
    let at = refute(strict.map(|it| it as &dyn Program), &code.roots.new.name)?;
    Some(Hazard::new(at.as_ref().filter(|at| added.contains(at)).unwrap_or(first), DANGER.into()))
}

/// For each local that is given signed arithmetic, a new one that says whether that overflowed.
struct Flags(BTreeMap<LocalId, LocalId>);

impl Flags {
    fn of(function: &Function) -> Flags {
        let mut flags = Flags(BTreeMap::new());
        for statement in function.statements() {
            if let Action::Assign(local, value) = &statement.action
                && !is_step(*local, value)
                && flags.of_value(value).is_some()
            {
                let next = LocalId(function.locals.len() + flags.0.len());
                flags.0.entry(*local).or_insert(next);
            }
        }
        flags
    }

    /// The condition that a comparison of order has an operand that overflowed.
    fn of_test(&self, expr: &Expr) -> Option<Expr> {
        matches!(expr, Expr::Binary(op, ..) if is_order(*op)).then(|| self.of_operands(expr))?
    }

    fn of_operands(&self, expr: &Expr) -> Option<Expr> {
        expr.operands().filter_map(|it| self.of_value(it)).reduce(either)
    }

    /// The condition that a signed value comes of an overflow, unless it cannot.
    fn of_value(&self, expr: &Expr) -> Option<Expr> {
        use BinaryOp::{Add, And, Div, Eq, Lt, Mul, Ne, Sub, Xor};
        let ty = Some(expr.ty()).filter(|ty| ty.is_signed() && expr.constant().is_none())?;
        let (zero, differ) =
            (Expr::int(ty, 0), |a: &Expr, b: &Expr| a.clone().binary(Xor, b.clone()));
        let here = match expr {
            Expr::Local(_, local) => {
                return self.0.get(local).map(|it| Expr::Local(Type::INT, *it));
            }
            Expr::Cast(..) | Expr::Binary(Div, ..) => return self.of_operands(expr),
            Expr::Unary(UnaryOp::Negate, a) => {
                (**a).clone().binary(Eq, Expr::int(ty, ty.range().0))
            }
            Expr::Binary(Add, a, b) => {
                differ(expr, a).binary(And, differ(expr, b)).binary(Lt, zero)
            }
            Expr::Binary(Sub, a, b) => differ(a, b).binary(And, differ(expr, a)).binary(Lt, zero),
            Expr::Binary(Mul, a, b) => {
                let is_lossy = expr.clone().binary(Div, (**a).clone()).binary(Ne, (**b).clone());
                (**a).clone().binary(Ne, zero).binary(And, is_lossy)
            }
            _ => return None,
        };
        Some(self.of_operands(expr).into_iter().fold(here, either))
    }
}

fn either(a: Expr, b: Expr) -> Expr {
    a.binary(BinaryOp::Or, b)
}

/// Whether an assignment counts by one.
fn is_step(local: LocalId, value: &Expr) -> bool {
    let Expr::Binary(_, a, b) = value else { return false };
    **a == Expr::Local(a.ty(), local) && b.constant() == Some(1)
}

/// A function that crashes where it would test a number that has overflowed.
fn strict(function: &Function) -> Function {
    let (flags, mut strict, no) = (Flags::of(function), function.clone(), Expr::int(Type::INT, 0));
    strict.locals.extend(flags.0.iter().map(|_| Local::new("overflowed".into(), Type::INT)));
    let checks = |operands: Vec<&Expr>| {
        let mut overflows = Vec::new();
        operands.iter().for_each(|it| it.visit(&mut |part| overflows.extend(flags.of_test(part))));
        let value = overflows.into_iter().reduce(either)?.binary(BinaryOp::Eq, no.clone());
        Some(Action::Check(
            Condition { value, text: Origin("no overflow".into()) },
            Fault::Undefined,
        ))
    };
    for (index, block) in strict.blocks.iter_mut().enumerate() {
        let mut statements = Vec::new();
        let mut add =
            |action, at: &Origin<Location>| statements.push(Statement::new(action, at.clone()));
        for &flag in flags.0.values().filter(|_| index == 0) {
            add(Action::Assign(flag, no.clone()), &function.at);
        }
        for Statement { action, at, .. } in &block.statements {
            checks(action.operands()).into_iter().for_each(|check| add(check, at));
            if let Some(&flag) = action.target().and_then(|local| flags.0.get(&local)) {
                let overflows = if let Action::Assign(_, value) = action {
                    flags.of_value(value)
                } else {
                    None
                };
                add(Action::Assign(flag, overflows.unwrap_or(no.clone())), at);
            }
            add(action.clone(), at);
        }
        let last = &block.terminator;
        checks(last.exit.operands()).into_iter().for_each(|check| add(check, &last.at));
        block.statements = statements;
    }
    // Its statements have moved, and the proof has already heeded it.
    strict.fine_print = Default::default();
    strict
}

/// A version in which some functions are strict.
struct Strict<'a> {
    written: &'a dyn Program,
    functions: BTreeMap<Name, Arc<Function>>,
}

impl Program for Strict<'_> {
    fn language(&self) -> Language {
        self.written.language()
    }

    fn function(&self, name: &str) -> Definition<Function> {
        self.functions
            .get(name)
            .cloned()
            .map_or_else(|| self.written.function(name), Definition::Known)
    }

    fn global(&self, name: &str) -> Definition<Global> {
        self.written.global(name)
    }

    fn constant(&self, scope: &str, kind: NamedKind, name: &str) -> Option<u64> {
        self.written.constant(scope, kind, name)
    }

    fn users(&self, name: &str) -> Vec<Name> {
        self.written.users(name)
    }

    fn is_whole(&self) -> bool {
        self.written.is_whole()
    }
}
