//! A `memmove` that becomes a `memcpy` or an assignment of records, neither of which may overlap.

use instar_ir::libc::Operation;
use instar_ir::{Action, Expr, Function, Side, address_root};

use super::code::{Code, Hazard};
use crate::roles::Version;

pub(super) fn find(code: &Code<'_>) -> Option<Hazard> {
    let moves = Side::BOTH
        .map(|side| code.gather(side, |side, it| copies(&code.versions[side], it, true)).len());
    (moves[1] < moves[0]).then(|| code.added(|side, it| copies(&code.versions[side], it, false)))?
}

/// The copies between ranges that may overlap, of the kind that allows it or of the other.
fn copies(
    version: &Version<'_>,
    function: &Function,
    allows_overlap: bool,
) -> Vec<(Option<u64>, Hazard)> {
    let copies = function.statements().filter_map(|statement| {
        let general;
        let (name, to, from, size) = match &statement.action {
            Action::Copy { to, from, size } => ("an assignment", to, from, size),
            Action::Call(call) => {
                general = version.respelled(call).unwrap_or_else(|| call.clone());
                let [to, from, size] = &general.arguments[..] else { return None };
                match version.row_of(&general)?.operation()? {
                    Operation::CopyBytes => ("`memcpy`", to, from, size),
                    Operation::MoveBytes => ("", to, from, size),
                    _ => return None,
                }
            }
            _ => return None,
        };
        let what = format!("{name} replaces `memmove`, and is undefined if the two ranges overlap");
        (name.is_empty() == allows_overlap && !are_apart(function, [to, from], size))
            .then(|| (size.constant(), Hazard::new(&statement.at, what)))
    });
    copies.collect()
}

fn are_apart(function: &Function, addresses: [&Expr; 2], size: &Expr) -> bool {
    let [a, b] = addresses.map(address_root);
    if a == b {
        let offsets = addresses.map(|it| it.evaluate(&mut |leaf| (leaf == a).then_some(0)));
        let distance = offsets[0].zip(offsets[1]).map(|(a, b)| a.abs_diff(b));
        return distance.zip(size.constant()).is_some_and(|(distance, size)| distance >= size);
    }
    let is_variable = |root: &Expr| matches!(root, Expr::Slot(_) | Expr::Global(_));
    let parameter = |root: &Expr| match root {
        Expr::Local(_, id) => function.locals[..function.parameters].get(id.0),
        _ => None,
    };
    [(a, b), (b, a)].into_iter().any(|(one, other)| match one {
        Expr::Text(_) => true,
        Expr::Slot(_) => is_variable(other) || parameter(other).is_some(),
        Expr::Global(_) => is_variable(other),
        _ => parameter(one).is_some_and(|it| *it.restricted),
    })
}
