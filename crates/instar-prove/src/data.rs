//! Whether two versions of a global start alike.

use std::collections::BTreeMap;

use instar_ir::{Both, Definition, Exposure, Expr, Global, Name, Type, identifier};

use crate::callees::Callees;

pub(crate) fn starts_alike(Both { old, new }: Both<&Global>) -> bool {
    old.scalar.map(Type::is_float) == new.scalar.map(Type::is_float)
        && old.size.constant() == new.size.constant()
        && content(old) == content(new)
}

/// Why a global that only the new version puts in read-only memory may not go there.
pub fn writer(written: Both<&Callees<'_>>, name: &Name) -> Option<String> {
    let Both { old, new } = written.map(|version| version.program.global(name).known()).both()?;
    if old.read_only || !new.read_only {
        return None;
    }
    let (program, address) = (written.new.program, Expr::Global(name.clone()));
    let may_write = |user: &Name| match (program.function(user), program.global(user)) {
        (Definition::Known(function), _) => written.new.pointers.may_write(&function, &address),
        (_, Definition::Known(global)) => *global.drops_const,
        _ => *new.aliased,
    };
    let way = match program.users(name).into_iter().find(may_write) {
        Some(user) => format!("`{}`", identifier(&user)),
        None if *old.exported && program.exposure(name) == Exposure::Open => "unseen code".into(),
        None => return None,
    };
    Some(format!("it is now `const`, but may be written by way of {way}"))
}

/// The bytes that are not zero, and the addresses, by offset.
fn content(global: &Global) -> BTreeMap<u64, Expr> {
    let mut content = BTreeMap::new();
    for initial in &global.initial {
        let offset = initial.offset.constant().unwrap_or(u64::MAX - 8);
        let mut value = initial.value.clone();
        value.rewrite(&mut |part| {
            *part = part.constant().map_or(part.clone(), |bits| Expr::Const(part.ty(), bits))
        });
        match value.constant() {
            Some(bits) => {
                let bytes = (offset..).zip(bits.to_le_bytes()).take(value.ty().bytes() as usize);
                content.extend(
                    bytes.map(|(offset, byte)| (offset, Expr::Const(Type::BYTE, byte.into()))),
                );
            }
            None => {
                content.insert(offset, value);
            }
        }
    }
    content.retain(|_, value| value.constant() != Some(0));
    content
}
