//! `crash-fix`, where no check guards the end of an array: in calls of the C library, and in the
//! last member of a record. The old version is assumed never to have gone past it.

use instar_ir::libc::Piece;
use instar_ir::{Action, BinaryOp, Call, Callee, Condition, Definition, Expr, Function, LocalId};
use instar_ir::{NamedKind, Side, Type, bare, identifier};

use super::layout::temporary;
use super::scope::{Member, Scope, Site, exact_shape};
use super::view::{Edit, assume};
use super::{Class, Proposal};

pub(super) fn propose<'a>(scope: &Scope<'a>) -> Vec<Proposal<'a>> {
    [calls(scope), padded_copies(scope), last_members(scope)].concat()
}

fn last_members<'a>(scope: &Scope<'a>) -> Vec<Proposal<'a>> {
    let propose = |(site, function, action): (Site, &Function, &Action)| {
        let Action::Check(Condition { value: Expr::Accessible(element, _), .. }, _) = action else {
            return None;
        };
        let Expr::Binary(BinaryOp::Add, start, offset) = &**element else { return None };
        Member::at(start)?.record().filter(|_| Member::at(element).is_none())?;
        let (array, capacity) = array_at(scope, function, start)?;
        let is_inside =
            offset.clone().cast(Type::SIZE).binary(BinaryOp::Lt, Expr::Const(Type::SIZE, capacity));
        let assumption = format!("the old version never overran `{array}` at {}", site.at);
        let proposal = Proposal::new(Class::CrashFix, assumption).at(Side::Old, &site.at);
        Some(proposal.with([Edit::insert(&site, assume(is_inside))]))
    };
    scope.statements(Side::Old).filter_map(propose).collect()
}

fn calls<'a>(scope: &Scope<'a>) -> Vec<Proposal<'a>> {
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
        if least_length(name, rest) >= capacity {
            return None;
        }
        let is_new = |call: &Call| {
            matches!(&call.callee, Callee::Direct(name) if scope.program(Side::New).function(name) == Definition::Absent)
                && scope.is_called_anew(function, call)
        };
        let edit = match (&**name, rest) {
            ("memcpy" | "memmove" | "memset" | "strncpy", [_, size])
                if size.constant().is_none() =>
            {
                Edit::insert(
                    &site,
                    assume(size.clone().cast(Type::SIZE).binary(BinaryOp::Le, room)),
                )
            }
            _ if let Some(bounded) = bounded_forms(name, call, &room).find(is_new) => {
                Edit::amend(&site, move |action| *action = Action::Call(bounded.clone()))
            }
            ("strcpy", [from]) if is_new(&length_of(from, None)) => fits(&site, from.clone(), room),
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

/// `strcpy` becomes `strncpy`, which also pads the array, and perhaps a store that ends it.
fn padded_copies<'a>(scope: &Scope<'a>) -> Vec<Proposal<'a>> {
    let propose = |(site, function, call): (Site, &Function, &Call)| {
        let [to, from] = &call.arguments[..] else { return None };
        let is_library = |name| {
            Side::BOTH.iter().all(|&side| scope.program(side).function(name) == Definition::Absent)
        };
        if call.callee != Callee::Direct("strcpy".into())
            || !is_library("strcpy")
            || !is_library("strncpy")
        {
            return None;
        }
        let (array, capacity) = array_at(scope, function, bare(to))?;
        let last = capacity
            .checked_sub(1)
            .filter(|&last| least_length("strcpy", &call.arguments[1..]) <= last)?;
        let mut padded = [last, capacity].into_iter().map(|limit| Call {
            result: call.result,
            callee: Callee::Direct("strncpy".into()),
            arguments: vec![to.clone(), from.clone(), Expr::Const(Type::SIZE, limit)],
        });
        let padded = padded.find(|call| scope.is_called_anew(function, call))?;
        let is_ended = scope.statements(Side::New).any(|(own, _, action)| {
            own.function == site.function
                && matches!(action, Action::Store { address, value } if value.constant() == Some(0) && address.contains(&|part| exact_shape(part) == exact_shape(to)))
        });
        let address = to.clone().binary(BinaryOp::Add, Expr::Const(Type::SIZE, last));
        let end = Action::Store { address, value: Expr::Const(Type::BYTE, 0) };
        let end = is_ended
            .then(|| Edit::insert(&Site::of(Side::Old, function, site.block, site.index + 1), end));
        let assumption = format!(
            "`strcpy` never overran `{array}` at {} of the old version, and nothing reads that past the string's end",
            site.at
        );
        let edit = Edit::amend(&site, move |action| *action = Action::Call(padded.clone()));
        Some(
            Proposal::new(Class::CrashFix, assumption)
                .at(Side::Old, &site.at)
                .with([edit])
                .with(end),
        )
    };
    scope.calls(Side::Old).filter_map(propose).collect()
}

/// How many characters a call writes whatever its other arguments are.
fn least_length(name: &str, rest: &[Expr]) -> u64 {
    let Some(Expr::Text(text)) = rest.first().map(bare) else { return 0 };
    let length = match name {
        "strcpy" | "strcat" => text.iter().position(|&byte| byte == 0),
        "sprintf" | "vsprintf" => Piece::split(text)
            .map(|all| all.iter().filter(|it| matches!(it, Piece::Byte(_))).count()),
        _ => None,
    };
    length.unwrap_or(0) as u64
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
