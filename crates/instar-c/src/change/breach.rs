//! What a change of one public declaration does to the clients that use it.
//!
//! Each rule gives nothing only for a change that no client can notice but by asking for it, such
//! as an addition. Values are compared elsewhere, since it takes the compiler to find them.

use crate::interface::{CType, Field, Layout, Meaning, Signature};
use crate::{Clients, Difference};

/// A change that clients can notice.
pub(super) struct Breach {
    pub clients: Clients,
    pub reason: String,
    /// Whether a name is gone, so that a client which uses it surely fails.
    pub is_certain: bool,
}

impl Breach {
    pub(super) fn of(clients: Clients, reason: impl Into<String>) -> Breach {
        Breach { clients, reason: reason.into(), is_certain: false }
    }

    pub(super) fn certain(reason: impl Into<String>) -> Breach {
        Breach { is_certain: true, ..Breach::of(Clients::Rebuilt, reason) }
    }

    pub(super) fn name_gone() -> Breach {
        Breach::certain("it is public and gone, so a client that names it no longer compiles")
    }

    /// The difference, with this as its ground.
    pub(super) fn mark(&self, difference: Difference) -> Difference {
        Difference {
            problem: Some(self.reason.as_str().into()),
            breaks_clients: self.is_certain,
            clients: Some(self.clients),
            ..difference
        }
    }
}

/// Compares two meanings of a name that are not constants. The layout of a record is left to
/// another name if it `is_shared` with one.
pub(super) fn between(old: &Meaning, new: &Meaning, is_shared: bool) -> Option<Breach> {
    use Meaning::{Object, Type, Unread};
    match (old, new) {
        (Unread, _) | (_, Unread) => {
            Some(Breach::of(Clients::All, "its declaration changed, and could not be read"))
        }
        (Object { is_const: false, .. }, Object { is_const: true, .. }) => {
            Some(Breach::of(Clients::All, "it is now `const`"))
        }
        (Object { ty: old, written: was, .. }, Object { ty: new, written: is, .. }) => {
            let (clients, how) = match (old, new) {
                (CType::Function(old), CType::Function(new)) => prototype(old, new)?,
                (CType::Array(old, None), CType::Array(new, _)) if old.is_same(new) => return None,
                _ => (retyped(old, new)?, "its type changed".into()),
            };
            Some(Breach::of(clients, format!("{how}{}", spellings(was, is))))
        }
        (Type { ty: old, written: was, layout: a }, Type { ty: new, written: is, layout: b }) => {
            match (retyped(old, new), a, b) {
                (Some(clients), ..) => {
                    Some(Breach::of(clients, format!("it is another type{}", spellings(was, is))))
                }
                _ if is_shared => None,
                (None, Some(old), Some(new)) => relaid(old, new),
                (None, Some(_), None) => Some(Breach::certain("its fields are no longer public")),
                (None, None, _) => None,
            }
        }
        _ => Some(Breach::of(Clients::Rebuilt, "it is now another kind of name")),
    }
}

fn spellings(old: &str, new: &str) -> String {
    if old == new { String::new() } else { format!(": it was `{old}` and is `{new}`") }
}

/// Whom it reaches that something has another type.
fn retyped(old: &CType, new: &CType) -> Option<Clients> {
    (!old.is_same(new)).then(|| if old.fits(new) { Clients::Rebuilt } else { Clients::All })
}

fn prototype(old: &Signature, new: &Signature) -> Option<(Clients, String)> {
    let count = |signature: &Signature| (signature.parameters.len(), signature.variadic);
    if old.prototyped && count(old) != count(new) {
        return Some((Clients::All, "it takes other parameters".into()));
    }
    let is_free = old.result == CType::Void && !matches!(new.result, CType::Record(_));
    let result = retyped(&old.result, &new.result)
        .filter(|_| !is_free && !gains_const(&new.result, &old.result))
        .map(|clients| (clients, format!("its result {}", became(&old.result, &new.result))));
    let parameters = (1..).zip(old.parameters.iter().zip(&new.parameters));
    let parameters = parameters.filter_map(|(number, (old, new))| {
        // A compiler converts the arguments of a client that it rebuilds.
        let clients = match retyped(old, new).filter(|_| !gains_const(old, new))? {
            _ if is_widened(old, new) => Clients::NotRebuilt,
            clients => clients,
        };
        Some((clients, format!("parameter {number} {}", became(old, new))))
    });
    let all: Vec<_> = result.into_iter().chain(parameters).collect();
    let clients = all.iter().map(|(clients, _)| *clients).reduce(Clients::and)?;
    Some((clients, all.into_iter().map(|(_, how)| how).collect::<Vec<_>>().join(" and ")))
}

/// Whether the second pointer only promises more than the first: not to write.
fn gains_const(before: &CType, after: &CType) -> bool {
    match (before, after) {
        (CType::Pointer { to: a, .. }, CType::Pointer { to: b, to_const: true }) => a.is_same(b),
        _ => false,
    }
}

fn is_widened(old: &CType, new: &CType) -> bool {
    let (CType::Integer { bits: a, .. }, CType::Integer { bits: b, .. }) = (old, new) else {
        return false;
    };
    a < b && (old.is_signed() != Some(true) || new.is_signed() == Some(true))
}

fn became(old: &CType, new: &CType) -> &'static str {
    match new.is_signed() {
        _ if is_widened(old, new) => "is wider",
        Some(true) if old.flips_sign(new) => "is now signed",
        Some(false) if old.flips_sign(new) => "is now unsigned",
        _ => "has another type",
    }
}

fn relaid(old: &Layout, new: &Layout) -> Option<Breach> {
    let successor = |field: &Field| new.fields.iter().find(|it| it.path == field.path);
    let used: Vec<_> = old.fields.iter().filter(|field| !is_reserved(&field.path)).collect();
    if let Some(gone) = used.iter().find(|field| successor(field).is_none()) {
        let reason = format!(
            "its field `{}` is gone, so a client that names it no longer compiles",
            gone.path
        );
        return Some(Breach { clients: Clients::All, ..Breach::certain(reason) });
    }
    let kept: Vec<_> = used.iter().filter_map(|&field| Some((field, successor(field)?))).collect();
    if let Some((field, _)) = kept.iter().find(|(old, new)| new.is_const && !old.is_const) {
        let reason = format!("its field `{}` is now `const`", field.path);
        return Some(Breach::of(Clients::Rebuilt, reason));
    }
    let is_resized = (old.bytes, old.alignment) != (new.bytes, new.alignment);
    let moved = kept.iter().find(|(old, new)| old.offset != new.offset);
    let in_memory = if is_resized || moved.is_some() { Clients::All } else { Clients::Rebuilt };
    let size = match old.bytes == new.bytes {
        true => String::new(),
        false => format!("; its size is {} bytes (was {})", new.bytes, old.bytes),
    };
    if let Some((old, new)) = kept.iter().find(|(old, new)| !holds_as_much(old, new)) {
        let clients = retyped(&old.ty, &new.ty).map_or(Clients::All, |it| it.and(in_memory));
        let how = spellings(&old.written, &new.written);
        return Some(Breach::of(
            clients,
            format!("its field `{}` has another type{how}{size}", old.path),
        ));
    }
    let rank =
        |layout: &Layout, field: &Field| layout.fields.iter().position(|it| it.path == field.path);
    let is_displaced = |(a, b): &&(&Field, &Field)| match old.is_union {
        true => rank(old, a) == Some(0) && rank(new, b) != Some(0),
        false => rank(old, a) != rank(new, b),
    };
    if let Some((field, _)) = kept.iter().find(is_displaced) {
        let reason = format!(
            "its field `{}` has another place in the order, so an initialiser without names fills \
             other fields{size}",
            field.path
        );
        return Some(Breach::of(in_memory, reason));
    }
    let is_fresh = |field: &&Field| {
        let is_in_reserve =
            old.fields.iter().any(|it| is_reserved(&it.path) && it.offset <= field.offset);
        old.fields.iter().all(|it| it.path != field.path)
            && (is_resized || !old.is_union && !is_in_reserve)
    };
    let grown = kept.iter().find(|(old, new)| !old.ty.is_same(&new.ty) || old.width != new.width);
    let how = match (grown, new.fields.iter().find(is_fresh), moved) {
        (Some((field, _)), ..) => format!("its field `{}` is larger", field.path),
        (_, Some(field), _) => format!("it gains the field `{}`", field.path),
        (.., Some((field, _))) => format!("its field `{}` lies at another offset", field.path),
        _ if is_resized => "it is laid out anew".into(),
        _ => return None,
    };
    Some(Breach::of(Clients::NotRebuilt, how + &size))
}

/// Whether source code that used the old field means the same with the new one.
fn holds_as_much(old: &Field, new: &Field) -> bool {
    match (&old.ty, &new.ty) {
        (CType::Array(a, Some(x)), CType::Array(b, Some(y))) => a.is_same(b) && x <= y,
        (a, b) => a.is_same(b) && old.width.unwrap_or(u32::MAX) <= new.width.unwrap_or(u32::MAX),
    }
}

/// Whether a field only keeps room for later ones.
fn is_reserved(path: &str) -> bool {
    let name = path.to_lowercase();
    let words = name.split(|it: char| !it.is_alphabetic()).filter(|word| !word.is_empty());
    words.clone().any(|word| word == "reserved")
        || matches!(words.clone().next_back(), Some("unused" | "spare"))
        || name.starts_with("_pad")
        || name.starts_with("__pad")
}

/// Whether a label counts those before it, and so must grow when one is added.
pub(super) fn is_count(label: &str) -> bool {
    const WORDS: [&str; 9] =
        ["COUNT", "END", "LAST", "LASTENTRY", "LASTONE", "MAX", "NB", "NUM", "SENTINEL"];
    label.to_uppercase().split('_').any(|word| WORDS.contains(&word))
}
