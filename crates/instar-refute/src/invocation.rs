//! Puts a witness for two C functions in words.

use std::collections::{BTreeMap, BTreeSet};

use instar_ir::run::Stop;
use instar_ir::{Named, Returns, Type, identifier};

use super::cell::{ARGUMENTS, Cell, Choice, ERRNO, Key, RESULT, RETURNED, Root};
use super::compare::Moment;
use super::event::{Deed, Event, Visit};
use super::evidence::{Binding, Datum, Invocation};
use super::leftovers::Leftover;
use super::reproducer;
use super::run::Run;
use super::setting::{Setting, Sharing};
use super::shape::Shape;
use super::trial::{Confirmed, Replay};
use super::words::{Words, number, quote_briefly};

/// The cells in `idle` are marked as of no matter.
pub(super) fn describe(
    setting: &Setting<'_>,
    confirmed: &Confirmed<'_>,
    idle: &BTreeSet<Key>,
) -> Invocation {
    let (words, results) = name_all(setting, confirmed, idle);
    let [old, new] = phrases(&words, confirmed);
    Invocation {
        function: setting.question.function.clone(),
        arguments: arguments(&words, idle),
        memory: memory(&words, idle),
        results,
        aspect: confirmed.assumed.difference.aspect,
        old,
        new,
        recipe: reproducer::recipe(&words, confirmed),
    }
}

/// What each version does where they part.
pub(super) fn deeds(setting: &Setting<'_>, confirmed: &Confirmed<'_>) -> [String; 2] {
    phrases(&name_all(setting, confirmed, &BTreeSet::new()).0, confirmed)
}

/// The words for all that the runs met, and the answers of outside code.
fn name_all<'a>(
    setting: &'a Setting<'a>,
    Confirmed { assumed, written }: &Confirmed<'_>,
    idle: &BTreeSet<Key>,
) -> (Words<'a>, Vec<Binding>) {
    // Where a record was renamed, the old version's word for a field is enough.
    let [old, new] = assumed.runs.each_ref().map(|run| &run.notes().selections);
    let is_named = |(record, field): &&(Key, Named)| {
        old.iter().any(|(at, known)| at == record && known.value == field.value)
    };
    let selections =
        old.iter().chain(new.iter().filter(|selection| !is_named(selection))).cloned().collect();
    let mut words = Words { setting, selections, answers: BTreeMap::new() };
    let results = results(&mut words, &written.as_ref().unwrap_or(assumed).runs, idle);
    (words, results)
}

fn phrases(words: &Words<'_>, Confirmed { assumed, written }: &Confirmed<'_>) -> [String; 2] {
    let deeds = [0, 1].map(|side| deed(assumed, written.as_ref().unwrap_or(assumed), side));
    let sides = &assumed.difference.sides;
    [0, 1].map(|side| match (&sides[side], &sides[1 - side], deeds[side]) {
        (Moment::Leaves(own), Moment::Leaves(other), _) => leaves(words, own, other),
        (.., Some(deed)) => does(words, deed, deeds[1 - side]),
        _ => ends(&assumed.runs[side]),
    })
}

/// What a version does, as it was written, where the assumed versions part.
fn deed<'r>(assumed: &'r Replay<'_>, shown: &'r Replay<'_>, side: usize) -> Option<&'r Deed> {
    let Moment::Event(position) = assumed.difference.sides[side] else { return None };
    let events = &assumed.runs[side].stage().events;
    let event = &events[position];
    let alike = |other: &&Event| {
        other.at == event.at
            && std::mem::discriminant(&other.deed) == std::mem::discriminant(&event.deed)
    };
    let earlier = events[..position].iter().filter(alike).count();
    Some(&shown.runs[side].stage().events.iter().filter(alike).nth(earlier).unwrap_or(event).deed)
}

fn does(words: &Words<'_>, deed: &Deed, other: Option<&Deed>) -> String {
    match deed {
        Deed::Output { value, .. } => format!("writes {value}"),
        Deed::Print { stream, bytes } => {
            format!("writes {} to {}", quote_briefly(bytes), words.shape(stream, None))
        }
        Deed::Return { nth, value } => {
            let other = match other {
                Some(Deed::Return { value, .. }) => value.as_ref(),
                _ => None,
            };
            let value = value.as_ref().map(|value| format!(" {}", words.shape(value, other)));
            let call = if *nth == 0 { String::new() } else { format!(" from call {}", nth + 1) };
            format!("returns{}{call}", value.unwrap_or_default())
        }
        Deed::Call(Visit { callee, arguments, .. }) => {
            let others: &[Shape] = match other {
                Some(Deed::Call(other)) if other.callee == *callee => &other.arguments,
                _ => &[],
            };
            let shown =
                arguments.iter().enumerate().map(|(n, shape)| words.shape(shape, others.get(n)));
            format!("calls {}({})", words.callee(callee), shown.collect::<Vec<_>>().join(", "))
        }
    }
}

fn leaves(words: &Words<'_>, own: &Leftover, other: &Leftover) -> String {
    let (place, object) = (words.leftover(own), words.address(own.key));
    match (&own.value, &other.value) {
        (None, _) => format!("frees {object}"),
        (_, None) => format!("does not free {object}"),
        (Some(value), other) if own.key.source == RETURNED => {
            format!("returns {} in {place}", words.shape(value, other.as_ref()))
        }
        (Some(value), other) => format!("leaves {place} = {}", words.shape(value, other.as_ref())),
    }
}

fn ends(run: &Run<'_>) -> String {
    match &run.stop {
        Some(Stop::Exit(status)) => format!("exits with status {status}"),
        Some(Stop::Abort) => "aborts".into(),
        Some(Stop::Crash(fault)) => format!("crashes: {fault}"),
        Some(Stop::Misuse) => "crashes: an invalid pointer or a write to a constant".into(),
        Some(Stop::Hang) => "loops forever".into(),
        _ => "returns".into(),
    }
}

fn datum(words: &Words<'_>, cell: &Cell) -> Datum {
    let fresh = words.setting.script().fresh(cell.key);
    match cell.choice {
        Choice::Number(bits) => number(cell.ty, bits),
        Choice::Address(key) if cell.choice == fresh => {
            Datum::Other(string_at(words, key).map_or("non-null".into(), |text| literal(&text)))
        }
        Choice::Address(key) => Datum::Other(words.address(key)),
    }
}

/// The bytes from a key on, if they were read one by one like a string.
fn string_at(words: &Words<'_>, key: Key) -> Option<Vec<u8>> {
    let starts_field = |offset: u32| {
        let mut selections =
            words.selections.iter().filter(|(record, _)| record.source == key.source);
        selections.any(|(record, field)| record.offset + field.value as u32 == offset)
    };
    let bytes = (key.offset..).map_while(|offset| {
        let cell = words.setting.script().settled(Key { offset, ..key })?;
        let continues = cell.ty.bytes() == 1 && (offset == key.offset || !starts_field(offset));
        Some(cell.integer().filter(|_| continues)? as u8)
    });
    let bytes: Vec<u8> = bytes.collect();
    (bytes.len() > 1 || (bytes == [0] && !starts_field(key.offset))).then_some(bytes)
}

fn literal(bytes: &[u8]) -> String {
    quote_briefly(bytes.strip_suffix(&[0]).unwrap_or(bytes))
}

/// Whether any of the cells among `keys` is not idle.
fn any_matters(words: &Words<'_>, idle: &BTreeSet<Key>, keys: impl Fn(Key) -> bool) -> bool {
    words.setting.script().cells.iter().any(|cell| keys(cell.key) && !idle.contains(&cell.key))
}

/// Whether a cell needs telling. That a pointer is not null goes without saying if something is
/// read through it, unless that is the text which stands for the pointer.
fn matters(words: &Words<'_>, idle: &BTreeSet<Key>, cell: &Cell) -> bool {
    let fresh = words.setting.script().fresh(cell.key);
    match cell.choice {
        Choice::Address(target) if cell.choice == fresh => {
            let within = |key: Key| key.source == target.source;
            let is_followed = any_matters(words, &BTreeSet::new(), within)
                || words.selections.iter().any(|(record, _)| within(*record));
            match string_at(words, target) {
                Some(_) => any_matters(words, idle, within),
                None => !is_followed && !idle.contains(&cell.key),
            }
        }
        _ => !idle.contains(&cell.key),
    }
}

fn arguments(words: &Words<'_>, idle: &BTreeSet<Key>) -> Vec<Binding> {
    let function = &words.setting.functions[1];
    let first = usize::from(matches!(function.returns, Returns::Record(_)));
    let bind = |position| {
        let cell = words.setting.script().settled(Key::cell(ARGUMENTS, position));
        let value = cell.map_or(Datum::Other("{...}".into()), |cell| datum(words, &cell));
        let matters = cell.is_some_and(|cell| matters(words, idle, &cell));
        Binding { place: words.parameter(position), value, matters }
    };
    (first..function.parameters).map(bind).collect()
}

fn memory(words: &Words<'_>, idle: &BTreeSet<Key>) -> Vec<Binding> {
    let setting = words.setting;
    let mut cells = setting.script().cells.clone();
    cells.sort_by_key(|cell| cell.key);
    let (mut bindings, mut quoted) = (Vec::new(), Key::cell(ARGUMENTS, 0));
    for cell in cells {
        let root = setting.script().root(cell.key.source).clone();
        if cell.key < quoted
            || !matches!(root, Root::Variable(_) | Root::Target(_) | Root::Written(..))
        {
            continue;
        }
        let is_field = words.selections.iter().any(|(record, _)| record.source == cell.key.source);
        let Some(text) = string_at(words, cell.key) else {
            bindings.push(Binding {
                place: words.place(cell.key, cell.ty),
                value: datum(words, &cell),
                matters: matters(words, idle, &cell),
            });
            continue;
        };
        quoted = Key { offset: cell.key.offset + text.len() as u32, ..cell.key };
        let is_shown = |pointer| setting.script().settled(pointer).is_some();
        if is_field || cell.key.offset > 0 || !matches!(root, Root::Target(p) if is_shown(p)) {
            bindings.push(Binding {
                place: words.array(cell.key),
                value: Datum::Other(literal(&text)),
                matters: any_matters(words, idle, |key| (cell.key..quoted).contains(&key)),
            });
        }
    }
    for (name, _) in setting.question.settings {
        let global = setting.assumed[1].global(name).known();
        if let (Sharing::Assumed(bits), Some(ty)) =
            (setting.sharing(name), global.and_then(|g| g.scalar))
        {
            let (place, value) = (identifier(name).into(), number(ty, bits));
            bindings.push(Binding { place, value, matters: true });
        }
    }
    bindings
}

/// Lists the answers that were used, and gives them names: `read()`, then `read() #2`.
fn results(words: &mut Words<'_>, runs: &[Run<'_>; 2], idle: &BTreeSet<Key>) -> Vec<Binding> {
    let (mut bindings, mut counts) = (Vec::new(), BTreeMap::new());
    for (visit, _) in runs.iter().flat_map(|run| &run.notes().visits) {
        if words.answers.contains_key(&visit.answer) {
            continue;
        }
        let place = match *counts.entry(&visit.callee).and_modify(|count| *count += 1).or_insert(1)
        {
            1 => format!("{}()", words.callee(&visit.callee)),
            count => format!("{}() #{count}", words.callee(&visit.callee)),
        };
        words.answers.insert(visit.answer, place.clone());
        let cell = words.setting.script().settled(Key::cell(visit.answer, RESULT));
        let value = match (visit.result.known(), cell) {
            _ if !visit.is_used => continue,
            (Some(bits), _) => number(visit.result.ty, bits),
            (None, Some(cell)) if cell.ty == Type::Pointer => datum(words, &cell),
            (None, _) => Datum::Other("non-null".into()),
        };
        // A call that succeeds is what a reader expects, and an answer that was not chosen is none.
        let is_chosen = cell.is_some_and(|cell| matters(words, idle, &cell));
        let matters = (is_chosen || visit.errno.is_some())
            && any_matters(words, idle, |key| key.source == visit.answer);
        bindings.push(Binding { place: place.clone(), value, matters });
        let errno = visit.errno.map(|errno| number(Type::INT, errno));
        let place = format!("errno after {place}");
        let matters = matters && !idle.contains(&Key::cell(visit.answer, ERRNO));
        bindings.extend(errno.map(|value| Binding { place, value, matters }));
    }
    bindings
}
