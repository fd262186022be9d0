//! A `memmove` that becomes a `memcpy` or an assignment of records, neither of which may overlap.

use instar_ir::{Action, Call, Callee, Expr, Function, Side, address_root};

use super::code::{Code, Hazard};

pub(super) fn find(code: &Code<'_>) -> Option<Hazard> {
    let moves = Side::BOTH.map(|side| code.gather(side, |_, it| copies(it, true)).len());
    (moves[1] < moves[0]).then(|| code.added(|_, function| copies(function, false)))?
}

/// The copies between ranges that may overlap, of the kind that allows it or of the other.
fn copies(function: &Function, allows_overlap: bool) -> Vec<(Option<u64>, Hazard)> {
    let copies = function.statements().filter_map(|statement| {
        let (name, to, from, size) = match &statement.action {
            Action::Copy { to, from, size } => ("an assignment", to, from, size),
            Action::Call(Call { callee: Callee::Direct(name), arguments, .. }) => {
                match (&**name, &arguments[..]) {
                    ("memcpy", [to, from, size]) => ("`memcpy`", to, from, size),
                    ("memmove", [to, from, size]) | ("bcopy", [from, to, size]) => {
                        ("", to, from, size)
                    }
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
