//! What a replay writes down besides its events, to check a witness and to put it in words.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use instar_ir::run::{Byte, Memory, Probe, Value};
use instar_ir::{Action, Expr, Function, Location, Name, Named, NamedKind, Returns, Type};

use super::cell::Key;
use super::event::Visit;
use super::setting::Setting;

/// How many selections of fields are kept for naming places.
const MOST_SELECTIONS: usize = 4096;

#[derive(Default)]
pub(super) struct Notes {
    /// Each field that was selected in memory that both versions have, with the start of its
    /// record. A record comes before the records within it.
    pub(super) selections: Vec<(Key, Named)>,
    /// The offset of every field that was selected anywhere.
    pub(super) offsets: BTreeMap<Name, u64>,
    /// The type that was written to each field.
    types: BTreeMap<Name, Type>,
    /// The size of each field that a function which ran reads or writes.
    pub(super) widths: BTreeMap<Name, u64>,
    entered: BTreeSet<Name>,
    /// The field that was last selected at each address.
    selected: BTreeMap<u64, Name>,
    /// The files whose functions ran or whose globals were used.
    pub(super) files: BTreeSet<Arc<str>>,
    /// Where assumptions held.
    pub(super) assumptions: BTreeSet<Location>,
    /// All calls of outside code, queries included, with their arguments.
    pub(super) visits: Vec<(Visit, Vec<Value>)>,
}

impl Notes {
    pub(super) fn take(&mut self, setting: &Setting<'_>, memory: &Memory, probe: Probe<'_>) {
        match probe {
            Probe::Entry(function) => self.enter(function),
            Probe::Assumption(site) => self.assumptions.extend(site.innermost()),
            Probe::Field(record, field) => self.select(setting, memory, record, field),
            Probe::Write(_, extent) => {
                self.types.extend(self.selected.get(&extent.address.bits).cloned().zip(extent.ty));
            }
            Probe::Edge(_)
            | Probe::Block(_)
            | Probe::Comparison(..)
            | Probe::Mask(..)
            | Probe::Texts(..) => {}
        }
    }

    /// The scalar field that covers an offset of the record that `function` returns, with its
    /// offset and type. Such a record is built elsewhere and copied, so no selection tells.
    pub(super) fn returned_field(
        &self,
        function: &Function,
        offset: u32,
    ) -> Option<(&str, u32, Type)> {
        let Returns::Record(Expr::Named(_, record)) = &function.returns else { return None };
        self.types.iter().find_map(|(field, ty)| {
            let (name, start) =
                (field.strip_prefix(&*record.name)?.strip_prefix('.')?, self.offsets[field]);
            (start..start + ty.bytes()).contains(&offset.into()).then_some((
                name,
                start as u32,
                *ty,
            ))
        })
    }

    fn enter(&mut self, function: &Function) {
        if !self.entered.insert(function.name.clone()) {
            return;
        }
        self.files.insert(function.at.file.clone());
        let mut access = |address: &Expr, ty: Type| {
            if let Expr::Binary(_, _, offset) = address
                && let Expr::Named(_, Named { kind: NamedKind::Field, name, .. }) = &**offset
            {
                self.widths.insert(name.clone(), ty.bytes());
            }
        };
        for statement in function.statements() {
            if let Action::Store { address, value } = &statement.action {
                access(address, value.ty());
            }
        }
        function.visit(|expr, _| {
            if let Expr::Load(ty, address) = expr {
                access(address, *ty);
            }
        });
    }

    fn select(&mut self, setting: &Setting<'_>, memory: &Memory, record: Value, field: &Named) {
        self.offsets.insert(field.name.clone(), field.value);
        self.selected.insert(record.plus(field.value).bits, field.name.clone());
        let Some((object, offset)) = memory.locate(record) else { return };
        let Ok(offset) = u32::try_from(offset) else { return };
        let here = setting.identity(object).map(|key| Key { offset, ..key });
        // In a copy, the field also names the place that it was copied from.
        let original = match object.byte(u64::from(offset) + field.value) {
            Byte::Supplied(source, at) => {
                at.checked_sub(field.value as u32).map(|offset| Key { source, offset })
            }
            _ => None,
        };
        for key in here.into_iter().chain(original) {
            let selection = (key, field.clone());
            if self.selections.len() < MOST_SELECTIONS && !self.selections.contains(&selection) {
                self.selections.push(selection);
            }
        }
    }
}
