//! The functions and variables that a unit defines or uses, as that unit declares them. A linker
//! joins units by these symbols alone, and checks none of their types.

use instar_ir::{Location, Name};
use rucc_sema::{Checked, DeclId, DeclKind, Linkage, Visibility};
use rustc_hash::{FxHashMap, FxHashSet};

use super::ctype::{CType, Reader};
use crate::unit::{Defined, Stream};

/// A function or variable as one unit declares it.
#[derive(Debug)]
pub(crate) struct Symbol {
    pub ty: CType,
    /// What an assembly label calls it.
    pub label: Option<String>,
    /// Whether a definition in this unit is for inlining only, so that the linker gets none.
    pub is_inline_only: bool,
    /// Whether it is marked to be exported even under `-fvisibility=hidden`.
    pub is_marked_visible: bool,
    /// Whether a header from outside the tree declares it.
    pub is_of_system: bool,
    /// Its first declaration.
    pub at: Location,
}

/// The symbols of a unit by their identifiers.
#[derive(Debug, Default)]
pub(crate) struct Symbols(FxHashMap<Name, Symbol>);

impl Symbols {
    pub(crate) fn of<'a>(
        stream: &Stream,
        checked: &Checked,
        definitions: impl Iterator<Item = &'a Defined>,
    ) -> Symbols {
        let names = definitions.flat_map(|it| it.references.iter().chain([&it.place.identifier]));
        let wanted: FxHashSet<&str> = names.map(|name| &**name).collect();
        let (tast, reader) = (&checked.tast, Reader::new(stream, checked));
        let mut symbols = FxHashMap::default();
        // A declaration within a function counts only if there is none at file scope.
        let all = (0..tast.counts().decls).map(DeclId::from_usize);
        for decl in tast.top_level().iter().copied().chain(all) {
            let node = &tast[decl];
            let is_linked = node.linkage != Linkage::None && node.kind != DeclKind::Type;
            let Some(name) = node.name.filter(|_| is_linked) else { continue };
            let (name, token) = (stream.name(name), tast.decl_span(decl).lo as usize);
            let label = node.asm_label.map(|label| tast[label].spell().trim_matches('"').into());
            if (wanted.contains(name) || label.is_some()) && !symbols.contains_key(name) {
                let symbol = Symbol {
                    ty: reader.read(node.ty),
                    label,
                    is_inline_only: !node.inline.emits(),
                    is_marked_visible: node.visibility.is_some_and(|it| it != Visibility::Hidden),
                    is_of_system: !stream.in_tree(token),
                    at: stream.location(token),
                };
                symbols.insert(Name::from(name), symbol);
            }
        }
        Symbols(symbols)
    }

    pub(crate) fn get(&self, identifier: &str) -> Option<&Symbol> {
        self.0.get(identifier)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (&Name, &Symbol)> {
        self.0.iter()
    }
}
