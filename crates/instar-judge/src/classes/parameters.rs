//! `config`, for a function that gains parameters: each is a setting, assumed to have the
//! constant that every old caller now passes.

use instar_ir::{Callee, Definition, Expr, LocalId, Name, Program, Side};
use instar_prove::Site;
use instar_prove::assumption::{Setting, Threaded};

use super::proposal::Proposal;
use super::scope::Scope;
use crate::Class;

pub(super) fn propose(scope: &Scope<'_>) -> Vec<Proposal> {
    let (old, new) = (scope.root(Side::Old), scope.root(Side::New));
    if Threaded::of(scope.written(), &new.name).is_some() {
        return Vec::new();
    }
    let is_new = |&index: &usize| {
        old.locals[..old.parameters].iter().all(|known| known.name != new.locals[index].name)
    };
    let mut added: Vec<_> = (0..new.parameters).filter(is_new).collect();
    if added.len() + old.parameters != new.parameters {
        added = (old.parameters..new.parameters).collect();
    }
    let fixed = |index: usize| {
        Some((LocalId(index), Expr::Const(new.locals[index].ty, value_passed(scope, index)?)))
    };
    let values: Option<Vec<_>> = added.into_iter().map(fixed).collect();
    let setting = values.filter(|it| !it.is_empty()).map(|it| Setting::Parameters(new.clone(), it));
    Vec::from_iter(setting.map(|it| Proposal::new(Class::Config, it).on(Side::New, &new.at)))
}

/// The constant that all callers which both versions have pass at this position.
fn value_passed(scope: &Scope<'_>, index: usize) -> Option<u64> {
    let (program, name) = (scope.program(Side::New), &scope.root(Side::New).name);
    // What is passed through a pointer is not known.
    if is_pointed_to(program, name) {
        return None;
    }
    let mut passed = Vec::new();
    for user in program
        .users(name)
        .iter()
        .filter(|user| scope.program(Side::Old).function(user) != Definition::Absent)
    {
        let caller = program.function(user).known()?;
        let calls = caller.calls().filter(|(call, _)| call.callee == Callee::Direct(name.clone()));
        passed.extend(calls.map(|(call, _)| call.arguments.get(index).and_then(Expr::constant)));
    }
    passed.dedup();
    if let [value] = passed[..] { value } else { None }
}

fn is_pointed_to(program: &dyn Program, name: &Name) -> bool {
    let is_address = |expr: &Expr| matches!(expr, Expr::Function(function) if function == name);
    program.users(name).iter().any(|user| match program.function(user).known() {
        Some(function) => Site::all(Side::New, &function).any(|site| site.mentions(is_address)),
        None => program.global(user).known().is_some(),
    })
}
