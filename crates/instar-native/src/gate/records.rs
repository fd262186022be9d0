//! Which records differ between the two programs, and how.
//!
//! A record goes by the name that the IR gives it: its tag, its `typedef`, or the variable or field
//! that it is the type of. DWARF is the authority. For a file that was compiled without it, the
//! offsets in the changed sources stand in.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{Hash, Hasher};

use instar_ir::{Both, Expr, Name, NamedKind, Side};
use rustc_hash::{FxHashMap, FxHasher};

use super::subject::Versions;
use crate::Program;
use crate::program::{Field, Type, TypeId, Types};

/// Pointers and arrays are followed no deeper than this.
const DEEPEST: u32 = 8;

/// The records of both programs.
pub(super) struct Records<'a> {
    pub catalogues: Both<Catalogue<'a>>,
    pub relaid: Vec<Relaid>,
    /// The pointers among the old variables whose targets change their type, and how.
    pub retargeted: Vec<(usize, String)>,
    /// The new name of each field that keeps its place under another, as `record.field`.
    pub renamed: BTreeMap<Name, Name>,
}

/// One way in which a record of the old program differs in the new.
pub(super) struct Relaid {
    pub record: Name,
    /// As `record.field`.
    pub field: String,
    pub change: Relayout,
}

pub(super) enum Relayout {
    /// Old bytes would be misread. The words go on from the name of the field.
    Breaks(String),
    /// The field is new, and lies in bits that the old version did not use.
    Spare,
}

/// The records of one program.
pub(super) struct Catalogue<'a> {
    pub types: &'a Types,
    names: FxHashMap<TypeId, Name>,
    /// One record of each name and layout, by a digest of the layout.
    records: BTreeMap<Name, BTreeMap<u64, TypeId>>,
}

impl<'a> Catalogue<'a> {
    fn of(program: &'a Program) -> Self {
        let types = &program.types;
        let (mut pending, mut aliases) = (Vec::new(), Vec::new());
        for (id, ty) in types.all() {
            match ty {
                Type::Record { name: Some(name), .. } => pending.push((id, name.clone())),
                Type::Alias { name: Some(name), .. } => aliases.push((id, name.clone())),
                _ => {}
            }
        }
        aliases.sort();
        pending.extend(aliases);
        pending.extend(program.variables.iter().map(|it| (it.ty, it.identifier().into())));
        pending.reverse();
        let mut catalogue =
            Catalogue { types, names: Default::default(), records: BTreeMap::new() };
        while let Some((ty, name)) = pending.pop() {
            let id = catalogue.innermost(ty, true);
            let Type::Record { fields, .. } = types.get(id) else { continue };
            if catalogue.names.contains_key(&id) {
                continue;
            }
            for (field, own) in fields.iter().zip(field_names(fields)) {
                let inner = types.get(catalogue.innermost(field.ty, true));
                if matches!(inner, Type::Record { name: None, .. })
                    && !catalogue.is_aliased(field.ty)
                {
                    pending.push((field.ty, format!("{name}.{own}").into()));
                }
            }
            catalogue.names.insert(id, name);
        }
        for (id, name) in &catalogue.names {
            if let Some(digest) = catalogue.digest(*id) {
                let layouts = catalogue.records.entry(name.clone()).or_default();
                layouts.entry(digest).and_modify(|known| *known = *id.min(known)).or_insert(*id);
            }
        }
        catalogue
    }

    /// A type and those that it is made from, through aliases, arrays and perhaps pointers.
    fn layers(&self, ty: TypeId, through_pointers: bool) -> impl Iterator<Item = TypeId> {
        let inner = move |ty: &TypeId| match self.types.get(*ty) {
            Type::Alias { of, .. } | Type::Array { element: of, .. } => Some(*of),
            Type::Pointer(to) if through_pointers => Some(*to),
            _ => None,
        };
        std::iter::successors(Some(ty), inner).take(4 * DEEPEST as usize)
    }

    pub(super) fn innermost(&self, ty: TypeId, through_pointers: bool) -> TypeId {
        self.layers(ty, through_pointers).last().unwrap_or(ty)
    }

    fn is_aliased(&self, ty: TypeId) -> bool {
        self.layers(ty, true)
            .any(|it| matches!(self.types.get(it), Type::Alias { name: Some(_), .. }))
    }

    /// The name of the record that a value of this type is, or is an array of.
    pub(super) fn name(&self, ty: TypeId) -> Option<&Name> {
        self.names.get(&self.innermost(ty, false))
    }

    fn digest(&self, record: TypeId) -> Option<u64> {
        let Type::Record { size: size @ 1.., fields, .. } = self.types.get(record) else {
            return None;
        };
        let mut hasher = FxHasher::default();
        size.hash(&mut hasher);
        for field in fields {
            (&field.name, field.start, self.types.bits(field)).hash(&mut hasher);
            for layer in self.layers(field.ty, true) {
                match self.types.get(layer) {
                    Type::Number { size, is_float, .. } => (size, is_float).hash(&mut hasher),
                    Type::Array { count, .. } => count.hash(&mut hasher),
                    Type::Pointer(_) => '*'.hash(&mut hasher),
                    Type::Record { .. } => self.names.get(&layer).hash(&mut hasher),
                    _ => {}
                }
            }
        }
        Some(hasher.finish())
    }

    fn fields_of(&self, record: TypeId) -> &'a [Field] {
        if let Type::Record { fields, .. } = self.types.get(record) { fields } else { &[] }
    }

    /// Every field of every record, with the name of that record.
    pub(super) fn fields(&self) -> impl Iterator<Item = (&Name, &'a Field)> {
        self.records.iter().flat_map(move |(name, layouts)| {
            layouts.values().flat_map(|id| self.fields_of(*id)).map(move |field| (name, field))
        })
    }

    /// A record, and all that have it within them.
    pub(super) fn containers(&self, record: &str) -> BTreeSet<Name> {
        let (mut all, mut known) = (BTreeSet::from([record.into()]), 0);
        while known < all.len() {
            known = all.len();
            let holds = |field: &Field| self.name(field.ty).is_some_and(|it| all.contains(it));
            let outer = self.fields().filter(|(_, field)| holds(field)).map(|it| it.0.clone());
            all.extend(Vec::from_iter(outer));
        }
        all
    }
}

/// Fields without a name are counted, as in the IR.
fn field_names(fields: &[Field]) -> impl Iterator<Item = Name> {
    let mut numbers = 0..;
    let mut next = move || format!("#{}", numbers.next().unwrap_or(0)).into();
    fields.iter().map(move |field| field.name.clone().unwrap_or_else(&mut next))
}

impl<'a> Records<'a> {
    pub(super) fn of(versions: &Versions<'a>) -> Self {
        let Both { old, new } = versions.programs;
        let (old, new) = rayon::join(|| Catalogue::of(old), || Catalogue::of(new));
        let (relaid, retargeted, renamed) = Default::default();
        let mut records = Records { catalogues: Both { old, new }, relaid, retargeted, renamed };
        let mut pairs = records.namesakes();
        for pair in versions.variables {
            let variable = Both::from_fn(|side| &versions.programs[side].variables[pair[side]]);
            let ty = variable.map(|it| it.ty);
            // What lies in the variable itself is carried over by the plan.
            let is_pointer = Side::BOTH.into_iter().all(|side| {
                let catalogue = &records.catalogues[side];
                matches!(
                    catalogue.types.get(catalogue.innermost(ty[side], false)),
                    Type::Pointer(_)
                )
            });
            let held = Both::from_fn(|side| records.catalogues[side].innermost(ty[side], false));
            let fault = records.compare_types(held, 0, &mut pairs);
            if let Some(fault) = fault.filter(|_| is_pointer && variable.old.is_writable) {
                records.retargeted.push((pair.old, fault));
            }
        }
        let mut seen = BTreeSet::new();
        while let Some(pair) = pairs.pop() {
            if seen.insert((pair.old, pair.new)) {
                records.compare_records(versions, pair, &mut pairs);
            }
        }
        records.compare_sources(versions);
        records
    }

    /// Each old layout that is gone, with the likest of the new layouts of its name.
    fn namesakes(&self) -> Vec<Both<TypeId>> {
        let (Both { old, new }, mut pairs) = (&self.catalogues, Vec::new());
        for (name, before) in &old.records {
            let Some(after) = new.records.get(name) else { continue };
            for (_, &gone) in before.iter().filter(|(digest, _)| !after.contains_key(digest)) {
                let is_kept = |it: &&Field| old.fields_of(gone).iter().any(|f| f.name == it.name);
                let come = after.iter().filter(|(digest, _)| !before.contains_key(digest));
                let likest =
                    come.max_by_key(|(_, id)| new.fields_of(**id).iter().filter(is_kept).count());
                pairs.extend(likest.map(|(_, &new)| Both { old: gone, new }));
            }
        }
        pairs
    }

    /// Says why bytes of one type cannot be read as the other. Records that were renamed are left
    /// in `pairs`, to be compared on their own.
    fn compare_types(
        &self,
        ty: Both<TypeId>,
        depth: u32,
        pairs: &mut Vec<Both<TypeId>>,
    ) -> Option<String> {
        let types = self.catalogues.map(|it| it.types);
        let size = Both::from_fn(|side| types[side].size(ty[side]));
        let is_float = |ty: &Type| matches!(ty, Type::Number { is_float: true, .. });
        let is_alike = match (types.old.plain(ty.old), types.new.plain(ty.new)) {
            _ if depth > DEEPEST => true,
            (Type::Pointer(old), Type::Pointer(new)) => {
                // Bytes, and what has no size, can stand for anything.
                types.old.size(*old) <= 1 && types.new.size(*new) <= 1
                    || types.old.size(*old).min(types.new.size(*new)) == 0
                    || self.compare_types(Both { old: *old, new: *new }, depth + 1, pairs).is_none()
            }
            (Type::Array { element: old, count }, Type::Array { element: new, count: now }) => {
                count == now
                    && self.compare_types(Both { old: *old, new: *new }, depth + 1, pairs).is_none()
            }
            (Type::Record { .. }, Type::Record { .. }) => {
                let name = Both::from_fn(|side| self.catalogues[side].name(ty[side]));
                let is_gone =
                    name.old.is_none_or(|it| !self.catalogues.new.records.contains_key(it));
                pairs.extend(is_gone.then(|| {
                    Both::from_fn(|side| self.catalogues[side].innermost(ty[side], false))
                }));
                is_gone || name.old == name.new
            }
            (
                old @ (Type::Number { .. } | Type::Enumeration { .. }),
                new @ (Type::Number { .. } | Type::Enumeration { .. }),
            ) => size.old == size.new && is_float(old) == is_float(new),
            (Type::Void, _) | (_, Type::Void) => true,
            _ => false,
        };
        let Both { old, new } =
            (!is_alike).then(|| Both::from_fn(|side| types[side].spell(ty[side])))?;
        Some(format!("changes its type from `{old}` to `{new}`"))
    }

    fn compare_records(
        &mut self,
        versions: &Versions<'_>,
        id: Both<TypeId>,
        pairs: &mut Vec<Both<TypeId>>,
    ) {
        let Some(record) =
            Both::from_fn(|side| self.catalogues[side].name(id[side]).cloned()).both()
        else {
            return;
        };
        let types = self.catalogues.map(|it| it.types);
        let mut fields = Both::from_fn(|side| {
            let fields = self.catalogues[side].fields_of(id[side]);
            Vec::from_iter(field_names(fields).zip(fields))
        });
        let whole = |side: Side, name: &str| format!("{}.{name}", record[side]);
        let bits = |side: Side, field: &Field| field.start..field.start + types[side].bits(field);
        let is_unmoved = |name: &Name, old: &Field| {
            fields
                .new
                .iter()
                .any(|it| it.0 == *name && bits(Side::New, it.1) == bits(Side::Old, old))
        };
        // A field that is only held in reserve has no value to lose.
        let is_reserve = |(name, field): &&(Name, &Field)| {
            !is_unmoved(name, field)
                && !name.starts_with('#')
                && versions.users(Side::Old, &whole(Side::Old, name)).is_empty()
        };
        let reserves = Vec::from_iter(fields.old.iter().filter(is_reserve).map(|it| it.0.clone()));
        fields.old.retain(|it| !reserves.contains(&it.0));

        let is_union = matches!(types.old.get(id.old), Type::Record { is_union: true, .. });
        let size = Both::from_fn(|side| types[side].size(id[side]));
        let resized = format!("`{}` goes from {} to {} bytes", record.old, size.old, size.new);
        let mut found = Vec::new();
        for (name, new) in &fields.new {
            let place = bits(Side::New, new);
            let is_renamed = |(was, old): &&(Name, &Field)| {
                bits(Side::Old, old) == place && fields.new.iter().all(|it| it.0 != *was)
            };
            let namesake = fields.old.iter().find(|it| it.0 == *name);
            let change = if let Some((was, old)) = namesake.or(fields.old.iter().find(is_renamed)) {
                if was != name || record.old != record.new {
                    self.renamed
                        .insert(whole(Side::Old, was).into(), whole(Side::New, name).into());
                }
                let fault = self.compare_types(Both { old: old.ty, new: new.ty }, 0, pairs);
                fault.or_else(|| displacement(bits(Side::Old, old), place)).map(Relayout::Breaks)
            } else if size.old != size.new {
                Some(Relayout::Breaks(format!("is new, and {resized}")))
            } else {
                let overlaps = |it: &&(Name, &Field)| {
                    let old = bits(Side::Old, it.1);
                    old.start < place.end && place.start < old.end
                };
                match fields.old.iter().find(overlaps) {
                    _ if is_union => None,
                    Some((was, _)) => {
                        Some(Relayout::Breaks(format!("is new, and lies where `{was}` did")))
                    }
                    None => Some(Relayout::Spare),
                }
            };
            found.extend(change.map(|change| (whole(Side::Old, name), change)));
        }
        // All that follows the first break only comes of it.
        if let Some(first) = found.iter().position(|it| matches!(it.1, Relayout::Breaks(_))) {
            found = vec![found.swap_remove(first)];
        } else if size.old != size.new {
            let mut gone = fields.old.iter().map(|it| &it.0).chain(&reserves);
            let gone = gone.find(|was| fields.new.iter().all(|it| it.0 != **was));
            found = vec![match gone {
                Some(was) => {
                    (whole(Side::Old, was), Relayout::Breaks(format!("goes, and {resized}")))
                }
                None => (record.old.to_string(), Relayout::Breaks(format!("changes: {resized}"))),
            }];
        }
        let relaid = |(field, change)| Relaid { record: record.old.clone(), field, change };
        self.relaid.extend(found.into_iter().map(relaid));
    }

    /// Finds the records that DWARF does not describe and whose fields move in the sources.
    fn compare_sources(&mut self, versions: &Versions<'_>) {
        let offsets = Both::from_fn(|side| {
            let mut offsets = BTreeMap::new();
            for function in
                versions.changed_functions().filter_map(|it| versions.function(side, &it.name))
            {
                function.visit(|expr, _| {
                    if let Expr::Named(_, named) = expr
                        && matches!(named.kind, NamedKind::Field | NamedKind::Size)
                    {
                        offsets.insert((named.kind, named.name.clone()), named.value);
                    }
                });
            }
            offsets
        });
        for (key @ (kind, name), old) in &offsets.old {
            let Some(new) = offsets.new.get(key).filter(|new| *new != old) else { continue };
            let (record, words) = match (kind, name.rsplit_once('.')) {
                (NamedKind::Field, Some((record, _))) => {
                    (record, format!("moves from byte {old} to {new}"))
                }
                _ => (&**name, format!("goes from {old} to {new} bytes")),
            };
            if !self.catalogues.old.records.contains_key(record)
                && self.relaid.iter().all(|it| *it.record != *record)
            {
                let (record, field) = (record.into(), name.to_string());
                self.relaid.push(Relaid { record, field, change: Relayout::Breaks(words) });
            }
        }
    }
}

/// Says how the bits of a field move, if they do.
fn displacement(old: std::ops::Range<u64>, new: std::ops::Range<u64>) -> Option<String> {
    let is_in_bytes = (old.start | old.end | new.start | new.end).is_multiple_of(8);
    let (unit, bits) = if is_in_bytes { ("byte", 8) } else { ("bit", 1) };
    let width = [&old, &new].map(|it| (it.end - it.start) / bits);
    if old.start != new.start {
        return Some(format!("moves from {unit} {} to {}", old.start / bits, new.start / bits));
    }
    (old != new).then(|| format!("goes from {} to {} {unit}s", width[0], width[1]))
}
