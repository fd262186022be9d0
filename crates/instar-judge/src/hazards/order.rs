//! A result that depends on the order in which a compiler evaluates operands.

use instar_ir::{Footprint, Function, Name, Unordered, identifier};
use instar_prove::callees::Model;

use super::code::{Code, Hazard};
use crate::roles::Version;

pub(super) fn find(code: &Code<'_>) -> Option<Hazard> {
    let count = |function: &Function| function.fine_print.unordered.len();
    let is_same_code = code.roots.old.blocks == code.roots.new.blocks;
    if is_same_code && count(&code.roots.old) == count(&code.roots.new) {
        return None;
    }
    code.added(|side, function: &Function| {
        let notes = function.fine_print.unordered.iter();
        let clashes = notes.filter_map(|note| Some((clash(&code.versions[side], note)?, &note.at)));
        let hazard = |what: &str, at| {
            Hazard::new(at, format!("{what}, and C leaves the order of evaluation open"))
        };
        clashes.map(|(what, at)| (what.clone(), hazard(&what, at))).collect()
    })
}

/// How one operand may disturb another.
fn clash(version: &Version<'_>, note: &Unordered) -> Option<String> {
    if let Some(variable) = &note.contested {
        return Some(format!("one operand changes `{variable}` while another uses it"));
    }
    let model = |name: &Name| if name.is_empty() { Model::Unknown } else { version.model(name) };
    // What only prints or allocates leaves the program's own memory alone.
    let writes =
        |name: &&Name| !model(name).is_silent() && !matches!(model(name), Model::Quiet { .. });
    let is_inert = |name: &Name| {
        matches!(
            model(name),
            Model::Mathematics(_) | Model::Pure { reads: false, .. } | Model::Errno
        )
    };
    let is_exposed = |it: &Footprint| it.reads || !it.calls.iter().all(is_inert);
    note.operands.iter().enumerate().find_map(|(index, operand)| {
        let writer = operand.calls.iter().find(writes)?;
        let mut others = note.operands.iter().enumerate().filter(|&(other, _)| other != index);
        others.any(|(_, other)| is_exposed(other)).then(|| match identifier(writer) {
            "" => "a call through a pointer may change what another operand reads".into(),
            name => format!("`{name}` may change what another operand reads"),
        })
    })
}
