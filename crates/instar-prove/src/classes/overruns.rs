//! `crash-fix`, for calls of the C library that write into an array: the old version is assumed
//! never to have written past its end.

use instar_ir::{
    Action, BinaryOp, Call, Callee, Definition, Expr, Function, LocalId, NamedKind, Type,
};

use super::layout::temporary;
use super::scope::{Member, Scope, Site};
use super::view::{Edit, assume};
use super::{Class, Proposal};
use crate::callees::{bare, identifier};
use crate::sides::Side;

pub(super) fn propose<'a>(scope: &Scope<'a>) -> Vec<Proposal<'a>> {
    let propose = |(site, function, call): (Site, &Function, &Call)| {
        let Callee::Direct(name) = &call.callee else { return None };
        let (to, rest) = call.arguments.split_first()?;
        let is_candidate =
            ["mem", "str", "sprintf", "vsprintf"].iter().any(|it| name.starts_with(it));
        if !is_candidate || scope.program(Side::Old).function(name) != Definition::Absent {
            return None;
        }
        let (array, capacity) = array_at(scope, function, bare(to))?;
        let room = Expr::Const(Type::SIZE, capacity);
        let edit = match (&**name, rest) {
            ("memcpy" | "memmove" | "memset" | "strncpy", [_, size])
                if size.constant().is_none() =>
            {
                Edit::insert(
                    &site,
                    assume(size.clone().cast(Type::SIZE).binary(BinaryOp::Le, room)),
                )
            }
            _ if let Some(bounded) =
                bounded_forms(name, call, &room).find(|it| scope.is_called_anew(function, it)) =>
            {
                Edit::amend(&site, move |action| *action = Action::Call(bounded.clone()))
            }
            ("strcpy", [from]) if scope.is_called_anew(function, &length_of(from, None)) => {
                fits(&site, from.clone(), room)
            }
            _ => return None,
        };
        let assumption = format!(
            "`{name}` wrote at most {capacity} bytes into `{array}` at {} of the old version, which overran it otherwise",
            site.at
        );
        Some(Proposal::new(Class::CrashFix, assumption).at(Side::Old, &site.at).with([edit]))
    };
    scope.calls(Side::Old).filter_map(propose).collect()
}

/// The name and size of the variable, or the array in a record, that starts at `address`.
fn array_at(scope: &Scope<'_>, function: &Function, address: &Expr) -> Option<(String, u64)> {
    let (name, size) = match (address, Member::at(address)) {
        (Expr::Slot(slot), _) => {
            (function.slots[slot.0].name.clone(), function.slots[slot.0].size.constant()?)
        }
        (_, Some(Member::Global(name))) => {
            (name.clone(), scope.program(Side::Old).global(&name).known()?.size.constant()?)
        }
        (_, Some(Member::Field(name))) => {
            (name.clone(), scope.constant(Side::Old, NamedKind::Size, &name)?)
        }
        _ => return None,
    };
    Some((identifier(&name).to_owned(), size))
}

/// The calls that do just what `call` does as long as that stays within `room` bytes.
fn bounded_forms(name: &str, call: &Call, room: &Expr) -> impl Iterator<Item = Call> {
    let ((to, rest), room) = (call.arguments.split_at(1), &[room.clone()][..]);
    let forms = match name {
        "sprintf" => vec![("snprintf", [to, room, rest].concat())],
        "vsprintf" => vec![("vsnprintf", [to, room, rest].concat())],
        // These return something else.
        _ if call.result.is_some() => Vec::new(),
        "strcat" => vec![("strlcat", [to, rest, room].concat())],
        "strcpy" => vec![
            ("strlcpy", [to, rest, room].concat()),
            ("snprintf", [to, room, &[Expr::Text(b"%s\0"[..].into())], rest].concat()),
        ],
        _ => Vec::new(),
    };
    let result = call.result;
    forms.into_iter().map(move |(name, arguments)| Call {
        result,
        callee: Callee::Direct(name.into()),
        arguments,
    })
}

fn length_of(string: &Expr, result: Option<LocalId>) -> Call {
    Call { result, callee: Callee::Direct("strlen".into()), arguments: vec![string.clone()] }
}

/// Assumes that a string is shorter than `room`.
fn fits<'a>(site: &Site, string: Expr, room: Expr) -> Edit<'a> {
    Edit::insert_with(site, move |function| {
        function.locals.push(temporary(Type::SIZE));
        let length = LocalId(function.locals.len() - 1);
        let is_shorter = Expr::Local(Type::SIZE, length).binary(BinaryOp::Lt, room.clone());
        vec![Action::Call(length_of(&string, Some(length))), assume(is_shorter)]
    })
}
