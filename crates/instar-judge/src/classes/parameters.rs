//! `config`, for a function that gains parameters: each is a setting, assumed to have the
//! constant that every old caller now passes.

use instar_ir::identifier;
use instar_ir::{Action, Callee, Definition, Expr, Function, LocalId, Origin, Side, Statement};

use super::config::describe_setting;
use super::scope::Scope;
use super::view::Edit;
use super::{Class, Proposal};

pub(super) fn propose<'a>(scope: &Scope<'a>) -> Vec<Proposal<'a>> {
    let (old, new) = (scope.root(Side::Old), scope.root(Side::New));
    let is_new = |&index: &usize| {
        old.locals[..old.parameters].iter().all(|known| known.name != new.locals[index].name)
    };
    let mut added: Vec<_> = (0..new.parameters).filter(is_new).collect();
    if added.len() + old.parameters != new.parameters {
        added = (old.parameters..new.parameters).collect();
    }
    let values: Option<Vec<_>> =
        added.into_iter().map(|index| Some((index, value_passed(scope, index)?))).collect();
    let Some(values) = values.filter(|values| !values.is_empty()) else { return Vec::new() };
    let equation = |&(index, value): &(usize, u64)| {
        format!("{} == {}", new.locals[index].name, describe_setting(new.locals[index].ty, value))
    };
    let equations: Vec<_> = values.iter().map(equation).collect();
    let assumption = format!(
        "every caller of `{}` is rebuilt to pass {}",
        identifier(&new.name),
        equations.join(" and ")
    );
    let name = new.name.clone();
    let edit = Edit::functions(Side::New, move |function| {
        if function.name == name {
            values.iter().rev().for_each(|&(index, value)| fix_parameter(function, index, value));
        }
    });
    vec![Proposal::new(Class::Config, assumption).at(Side::New, &new.at).with([edit])]
}

/// The constant that all callers which both versions have pass at this position.
fn value_passed(scope: &Scope<'_>, index: usize) -> Option<u64> {
    let (program, name) = (scope.program(Side::New), &scope.root(Side::New).name);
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

/// Makes a parameter a local that starts with `value`.
fn fix_parameter(function: &mut Function, index: usize, value: u64) {
    let last = function.parameters - 1;
    let moved = |LocalId(id): LocalId| {
        LocalId(if id == index { last } else { id - usize::from(index < id && id <= last) })
    };
    function.locals[index..=last].rotate_left(1);
    function.parameters = last;
    function.rename_locals(moved);
    let action = Action::Assign(LocalId(last), Expr::Const(function.locals[last].ty, value));
    function.blocks[0]
        .statements
        .insert(0, Statement { action, at: Origin(function.at.0.clone()) });
}
