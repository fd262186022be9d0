//! A record that was cleared byte by byte, and now gets an initialiser, which may skip its padding.

use instar_ir::libc::{self, Fact, Operation};
use instar_ir::{Call, Callee, Function, Side};

use super::code::{Code, Hazard, beyond, fills};

pub(super) fn find(code: &Code<'_>) -> Option<Hazard> {
    let initialisers = |_, function: &Function| function.fine_print.padded.0.clone();
    let [old, new] = Side::BOTH.map(|side| code.gather(side, initialisers));
    let added = beyond(new.into_iter().map(|it| (it.0, it)).collect(), old);
    let clearings = |side, size| {
        let sizes =
            code.gather(side, |_, it| it.calls().filter_map(|(call, _)| cleared(call)).collect());
        sizes.into_iter().filter(|&cleared| cleared == size).count()
    };
    let is_no_longer_cleared = |size| clearings(Side::New, size) < clearings(Side::Old, size);
    let (_, at) = added.into_iter().find(|&(size, _)| is_no_longer_cleared(size))?;
    let what = "an initialiser need not clear the padding that the old version cleared";
    Some(Hazard::new(&at, format!("{what}, which shows if the bytes are compared, hashed or sent")))
}

/// How many bytes a call clears.
fn cleared(call: &Call) -> Option<u64> {
    let Callee::Direct(name) = &call.callee else { return None };
    let clears =
        fills(name) || libc::row(name).is_some_and(|it| it.has(Fact::Is(Operation::AllocateZeros)));
    call.arguments.last().filter(|_| clears)?.constant()
}
