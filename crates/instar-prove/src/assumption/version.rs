//! *Renumbered*: the program's two version numbers count as one. The new version is read with the
//! old number wherever it has its own, and with the sizes of texts that follow from that. A longer
//! number must still fit where it is copied.

use std::sync::Arc;

use instar_ir::{Action, Both, Expr, Function, Global, Name, Named, NamedKind, Release, Side};
use instar_ir::{bare, identifier};

use super::alike::overrun;
use super::draft::{Draft, Meaning, Versions};
use super::faults::array_at;
use crate::callees::{DEPTH, Model};
use crate::site::Site;

/// The version number, in all globals and in some functions.
#[derive(Clone, Debug, PartialEq)]
pub struct Renumbered {
    /// How it changed.
    pub release: Arc<Release>,
    /// The functions of the new version.
    pub functions: Vec<Arc<Function>>,
}

impl Renumbered {
    /// Whether an expression of the new version is the number, or a text with it, or its size.
    pub fn is_in(release: &Release, expr: &Expr) -> bool {
        match expr {
            Expr::Text(text) => release.restored(text).is_some(),
            Expr::Named(_, Named { kind: NamedKind::Length, name, .. }) => {
                release.restored(name.as_bytes()).is_some()
            }
            Expr::Named(_, Named { kind: NamedKind::Macro | NamedKind::Label, name, .. }) => {
                release.names.contains(name)
            }
            _ => false,
        }
    }

    /// Puts the old number back in an expression of the definition `scope`.
    fn restore(&self, written: Versions<'_>, scope: &str, expr: &mut Expr) {
        match expr {
            Expr::Text(text) if let Some(old) = self.release.restored(text) => *text = old.into(),
            Expr::Named(_, Named { kind: NamedKind::Length, name, value }) => {
                let Some(old) = self.release.restored(name.as_bytes()) else { return };
                *value = *value + old.len() as u64 - name.len() as u64;
                *name = String::from_utf8_lossy(&old).into();
            }
            Expr::Named(ty, Named { kind, name, value }) if self.release.names.contains(name) => {
                *value =
                    ty.wrap(written.old.program.constant(scope, *kind, name).unwrap_or(*value));
            }
            _ => {}
        }
    }

    /// Whether two arrays of characters differ by the number alone, in their sizes too.
    fn explains_array(&self, globals: Both<&Global>) -> Option<bool> {
        let texts = globals.map(|global| characters(global)).both()?;
        let sizes = globals.map(|global| global.size.constant()).both()?;
        let follows = sizes.old + texts.new.len() as u64 == sizes.new + texts.old.len() as u64;
        Some(self.release.restored(&texts.new)? == texts.old && (follows || sizes.old == sizes.new))
    }

    /// Whether a site copies a text with the number into an array that is too short for it.
    fn overfills(&self, written: Versions<'_>, site: &Site) -> bool {
        let is_copy = |name| matches!(written.new.model(name), Model::Copy { .. });
        let (true, [to, _, size]) = (
            matches!(site.action(), Some(Action::Copy { .. }))
                || site.callee().is_some_and(is_copy),
            &site.operands()[..],
        ) else {
            return false;
        };
        let room = array_at(written.new, &site.function, bare(to));
        size.contains(&|part| Renumbered::is_in(&self.release, part))
            && room.is_some_and(|(_, room)| size.constant() > Some(room))
    }
}

impl Meaning for Renumbered {
    fn words(&self) -> String {
        let Both { old, new } = &self.release.number;
        format!("clients do not depend on the version, which was {old} and is {new}")
    }

    fn concerns(&self, function: &Name) -> bool {
        self.functions.iter().any(|it| it.name == *function)
    }

    fn rewrite(&self, draft: &mut Draft<'_>) {
        if draft.side == Side::New {
            draft.function.rewrite(|expr| self.restore(draft.written, &draft.original.name, expr));
        }
    }

    fn rewrite_global(&self, written: Versions<'_>, side: Side, global: &mut Arc<Global>) {
        let old = (side == Side::New).then(|| written.old.program.global(&global.name).known());
        let Some(old) = old.flatten().filter(|old| old != global) else { return };
        let is_the_number = self.release.names.contains(identifier(&old.name))
            && old.scalar == global.scalar
            && old.scalar.is_some_and(|ty| ty != instar_ir::Type::Pointer);
        let is_explained = self.explains_array(Both { old: &old, new: global }) == Some(true);
        let global = Arc::make_mut(global);
        if is_the_number || is_explained {
            (global.size, global.initial) = (old.size.clone(), old.initial.clone());
        } else {
            global.rewrite(|expr| self.restore(written, &old.name, expr));
        }
    }

    fn objection(&self, written: Versions<'_>) -> Option<String> {
        let number = Some(&self.release.number).filter(|it| it.new.len() > it.old.len())?;
        let mut sites = self.functions.iter().flat_map(|function| Site::all(Side::New, function));
        let at = sites.find_map(|site| {
            let mut texts = site.operands().into_iter().map(bare);
            let unbounded = texts.find_map(|operand| match operand {
                Expr::Text(text) if Renumbered::is_in(&self.release, operand) => {
                    overrun(written.new, &site, &|it| bare(it) == operand, text.len() as u64, DEPTH)
                }
                _ => None,
            });
            unbounded.or_else(|| self.overfills(written, &site).then(|| site.at().clone()))
        })?;
        Some(format!("the version {} is longer than it was, and may not fit at {at}", number.new))
    }
}

/// What an array of characters starts with, up to its last byte that is not zero.
fn characters(global: &Global) -> Option<Vec<u8>> {
    global.element.as_ref().filter(|element| element.constant() == Some(1))?;
    let mut text = Vec::new();
    for initial in &global.initial {
        text.resize(initial.offset.constant()? as usize, 0);
        text.push(initial.value.constant()? as u8);
    }
    Some(text)
}
