//! Compares what two calls leave in the memory that their caller can see. Only what at least one
//! of them wrote can differ.

use std::collections::BTreeMap;

use instar_ir::run::{Byte, Owner, Value};
use instar_ir::{Location, Type};

use super::cell::{Key, RETURNED, Root};
use super::run::Run;
use super::setting::{Setting, Sharing};
use super::shape::Shape;

/// What one run leaves at a place.
#[derive(Clone, Debug)]
pub(super) struct Leftover {
    pub(super) key: Key,
    pub(super) ty: Type,
    /// The value; none if the object was freed.
    pub(super) value: Option<Shape>,
    /// Its name, if it is a field of the result.
    pub(super) field: Option<String>,
    /// Where it was last written.
    pub(super) at: Option<Location>,
}

/// The writes of either run by place and size, each with its type and where each run made it.
type Writes = BTreeMap<(Key, u64), (Option<Type>, [Option<Location>; 2])>;

/// The first place that differs, if both runs returned.
pub(super) fn first_unlike(
    setting: &Setting<'_>,
    runs: &mut [Run<'_>; 2],
) -> Option<[Leftover; 2]> {
    if runs.iter().any(|run| run.stop.is_some()) || setting.is_main() {
        return None;
    }
    let writes = gather(setting, runs);
    // Scalars come first, since their types make the better report.
    let (scalars, bulk): (Vec<_>, Vec<_>) = writes.iter().partition(|(_, (ty, _))| ty.is_some());
    for (&(key, size), (ty, at)) in scalars.into_iter().chain(bulk) {
        let Some(starts) = addresses(setting, runs, key) else { continue };
        let found = match (resized(setting, key), *ty) {
            (Some(None), _) => None,
            (Some(Some(types)), _) => unlike_at(setting, runs, key, starts, types),
            (None, Some(ty)) => unlike_at(setting, runs, key, starts, [ty, ty]),
            (None, None) if size == 0 => freed_by_one(runs, key, starts),
            (None, None) => unlike_in_bulk(setting, runs, &writes, key, starts, size),
        };
        let root = setting.script().root(key.source).clone();
        let is_read = |[old, _]: &[Leftover; 2]| match &root {
            Root::Variable(name) => setting.is_read(name, old.key.offset.into(), old.ty.bytes()),
            _ => true,
        };
        if let Some([old, new]) = found.filter(is_read) {
            return Some([
                Leftover { at: at[0].clone(), ..old },
                Leftover { at: at[1].clone(), ..new },
            ]);
        }
    }
    None
}

fn gather(setting: &Setting<'_>, runs: &[Run<'_>; 2]) -> Writes {
    let mut writes = Writes::new();
    for (side, run) in runs.iter().enumerate() {
        let seen = run.stage().writes.values().filter(|(e, _)| e.address != run.stage().errno);
        for (extent, at) in seen {
            let Some((object, offset)) = run.machine.memory.locate(extent.address) else {
                continue;
            };
            let Some(key) = setting.identity(object) else { continue };
            let key = Key { offset: offset as u32, ..key };
            let (ty, places) = writes.entry((key, extent.size)).or_default();
            *ty = ty.or(extent.ty);
            places[side] = at.clone();
        }
    }
    writes
}

/// The address of a key in each run.
fn addresses(setting: &Setting<'_>, runs: &mut [Run<'_>; 2], key: Key) -> Option<[Value; 2]> {
    let root = setting.script().root(key.source).clone();
    let [old, new] = runs.each_mut().map(|run| match &root {
        Root::Variable(name) => Some(run.machine.global(name)),
        Root::Returned => run.arguments.first().copied(),
        _ => Some(run.machine.memory.outside(key.source)),
    });
    Some([old?, new?].map(|start| start.plus(key.offset.into())))
}

/// For a global whose form changed: its two types, if it is a scalar in both versions.
fn resized(setting: &Setting<'_>, key: Key) -> Option<Option<[Type; 2]>> {
    let Root::Variable(name) = setting.script().root(key.source).clone() else { return None };
    let scalar = |side: usize| setting.assumed[side].global(&name).known()?.scalar;
    (setting.sharing(&name) == Sharing::Resized).then(|| Some([scalar(0)?, scalar(1)?]))
}

fn unlike_at(
    setting: &Setting<'_>,
    runs: &mut [Run<'_>; 2],
    key: Key,
    addresses: [Value; 2],
    types: [Type; 2],
) -> Option<[Leftover; 2]> {
    let [old, new] = [0, 1].map(|side| {
        let machine = &mut runs[side].machine;
        let value = machine.access().load(addresses[side], types[side]);
        setting.deep_shape(&machine.memory, value)
    });
    let leftover = |ty, value| Leftover { key, ty, value: Some(value), field: None, at: None };
    setting.differ(&old, &new).then(|| [leftover(types[0], old), leftover(types[1], new)])
}

/// A free counts unless either run allocates, when the object may only have moved.
fn freed_by_one(runs: &[Run<'_>; 2], key: Key, addresses: [Value; 2]) -> Option<[Leftover; 2]> {
    let memories = runs.each_ref().map(|run| &run.machine.memory);
    let live = [0, 1].map(|side| memories[side].accessible(addresses[side], 1) == Some(true));
    let allocates = memories.iter().any(|m| m.objects().any(|(_, o)| o.owner == Owner::Heap));
    let leftover = |live: bool| Leftover {
        key,
        ty: Type::BYTE,
        value: live.then_some(Shape::Unknown),
        field: None,
        at: None,
    };
    (live[0] != live[1] && !allocates).then(|| live.map(leftover))
}

fn unlike_in_bulk(
    setting: &Setting<'_>,
    runs: &mut [Run<'_>; 2],
    writes: &Writes,
    first: Key,
    starts: [Value; 2],
    size: u64,
) -> Option<[Leftover; 2]> {
    let fieldwise = runs.iter().any(|run| run.stage().uses_records);
    (0..size).find_map(|distance| {
        let key = Key { offset: first.offset + distance as u32, ..first };
        let addresses = starts.map(|start| start.plus(distance));
        let [old, new] = [0, 1].map(|side| {
            let located = runs[side].machine.memory.locate(addresses[side]);
            located.map_or(Byte::Missing, |(object, offset)| object.byte(offset as u64))
        });
        let is_pointer = matches!(old, Byte::Address(_)) || matches!(new, Byte::Address(_));
        let ty = match is_pointer {
            true if key.offset.is_multiple_of(8) => Type::Pointer,
            true => return None,
            false if old == new || (fieldwise && follows_field(writes, key)) => return None,
            false => Type::BYTE,
        };
        let found = unlike_at(setting, runs, key, addresses, [ty, ty])?;
        let in_record = ty == Type::BYTE && (fieldwise || key.source == RETURNED);
        in_record.then(|| unlike_field(setting, runs, key, addresses)).flatten().or(Some(found))
    })
}

/// The field around a byte that differs, which reads better than the byte. Most are words.
fn unlike_field(
    setting: &Setting<'_>,
    runs: &mut [Run<'_>; 2],
    byte: Key,
    addresses: [Value; 2],
) -> Option<[Leftover; 2]> {
    let known = (0..2)
        .filter(|_| byte.source == RETURNED)
        .find_map(|side| runs[side].notes().returned_field(&setting.functions[side], byte.offset));
    let (name, offset, ty) = known.unwrap_or(("", byte.offset & !3, Type::INT));
    let field = (!name.is_empty()).then(|| name.to_string());
    let addresses =
        addresses.map(|address| address.plus(u64::from(byte.offset - offset).wrapping_neg()));
    let found = unlike_at(setting, runs, Key { offset, ..byte }, addresses, [ty, ty])?;
    Some(found.map(|leftover| Leftover { field: field.clone(), ..leftover }))
}

/// Whether a byte may be padding: a scalar was written before it in its word.
fn follows_field(writes: &Writes, key: Key) -> bool {
    let word = Key { offset: key.offset & !7, ..key };
    writes.range((word, 0)..(key, 0)).any(|(_, (ty, _))| ty.is_some())
}
