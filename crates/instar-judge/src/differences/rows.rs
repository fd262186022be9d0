//! The rows and fields in which the initial content of a variable differs.

use std::collections::BTreeMap;

use instar_ir::{BinaryOp, Both, Expr, Global, Named, NamedKind, Side, bare, identifier};
use similar::{Algorithm, DiffOp};

/// How many changes are named.
const MOST_NAMED: usize = 6;

/// The values of one element, or of a variable that is no array, by the fields that lead to them.
/// Those that are zero are left out.
type Row = BTreeMap<String, Cell>;

/// A value as a reader knows it, and its number if it has one.
type Cell = (String, Option<i128>);

/// What changed, to follow "its initial content changed: ", if that can be told.
pub(crate) fn of_global(globals: Both<&Global>) -> Option<String> {
    let rows = Both::try_from_fn(|side| rows(globals[side]).ok_or(())).ok()?;
    let name = identifier(&globals.new.name);
    let is_array = globals.new.element.is_some();
    let title = |side: Side, index: usize| match (is_array, key(&rows[side][index])) {
        (false, _) => name.to_owned(),
        (true, Some(key)) if rows[side][index].len() > 1 => format!("{name}[{index}] ({key})"),
        (true, _) => format!("{name}[{index}]"),
    };
    let mut changes = Vec::new();
    for run in similar::capture_diff_slices(Algorithm::Myers, &rows.old, &rows.new) {
        if matches!(run, DiffOp::Equal { .. }) {
            continue;
        }
        let (mut gone, mut added) = (Vec::from_iter(run.old_range()), Vec::new());
        let is_even = gone.len() == run.new_range().len();
        for new in run.new_range() {
            let is_same = |&old: &usize| is_even || key(&rows.old[old]) == key(&rows.new[new]);
            match gone.iter().position(is_same).map(|index| gone.remove(index)) {
                Some(old) => {
                    changes.extend(cells(&title(Side::New, new), &rows.old[old], &rows.new[new]))
                }
                None => added.push(new),
            }
        }
        let shown = |side: Side, index: usize| match Vec::from_iter(rows[side][index].values())[..]
        {
            [(only, _)] => format!("{} ({only})", title(side, index)),
            _ => title(side, index),
        };
        changes.extend(gone.into_iter().map(|old| format!("{} is gone", shown(Side::Old, old))));
        changes.extend(added.into_iter().map(|new| format!("{} is new", shown(Side::New, new))));
    }
    let more = changes.drain(changes.len().min(MOST_NAMED)..).count();
    changes.extend((more > 0).then(|| format!("and {more} more")));
    (!changes.is_empty()).then(|| changes.join("; "))
}

/// The text by which a row is looked up.
fn key(row: &Row) -> Option<&str> {
    let mut texts = row.iter().filter(|(_, (text, _))| text.starts_with('"'));
    let named = texts.clone().find(|(field, _)| field.ends_with("name"));
    named.or(texts.next()).map(|(_, (text, _))| &**text)
}

fn cells(title: &str, old: &Row, new: &Row) -> Vec<String> {
    let zero = ("0".to_owned(), Some(0));
    let fields = new.keys().chain(old.keys().filter(|field| !new.contains_key(*field)));
    let change = |field: &String| {
        let [was, is] = [old, new].map(|row| row.get(field).unwrap_or(&zero));
        let gap = if title.ends_with(')') && !field.is_empty() { " " } else { "" };
        match (was, is) {
            ((a, Some(was)), (b, Some(is))) if a == b && was != is => {
                Some(format!("{title}{gap}{field} is {b}, which was {was} and is {is}"))
            }
            ((a, was), (b, is)) => (was != is || was.is_none() && a != b)
                .then(|| format!("{title}{gap}{field} was {a} and is {b}")),
        }
    };
    fields.filter_map(change).collect()
}

/// The elements up to the last that is given a value.
fn rows(global: &Global) -> Option<Vec<Row>> {
    let stride = global.element.as_ref().unwrap_or(&global.size).constant().filter(|&it| it > 0)?;
    let mut rows = BTreeMap::<u64, Row>::new();
    for initial in global.initial.iter().filter(|it| it.value.constant() != Some(0)) {
        let (offset, mut path, mut named) = (initial.offset.constant()?, String::new(), 0);
        initial.offset.visit(&mut |part| {
            if let Expr::Named(_, Named { kind: NamedKind::Field, name, value }) = part {
                path.extend([".", name.rsplit('.').next().unwrap_or(name)]);
                named += value;
            }
        });
        if let rest @ 1.. = (offset % stride).saturating_sub(named) {
            path += &format!(" at byte {rest}");
        }
        let number = initial.value.constant().map(|bits| initial.value.ty().number(bits));
        rows.entry(offset / stride).or_default().insert(path, (show(&initial.value), number));
    }
    let count = rows.last_key_value().map_or(1, |(last, _)| last + 1);
    (count <= 1 << 16)
        .then(|| (0..count).map(|index| rows.remove(&index).unwrap_or_default()).collect())
}

fn show(value: &Expr) -> String {
    match bare(value) {
        Expr::Named(_, Named { kind: NamedKind::Label | NamedKind::Macro, name, .. }) => {
            name.to_string()
        }
        Expr::Text(bytes) => {
            format!("\"{}\"", bytes.strip_suffix(&[0]).unwrap_or(bytes).escape_ascii())
        }
        Expr::Function(name) => identifier(name).into(),
        Expr::Global(name) => format!("&{}", identifier(name)),
        Expr::Binary(BinaryOp::Or, a, b) => format!("{} | {}", show(a), show(b)),
        Expr::Binary(BinaryOp::Add, base, offset) if base.constant().is_none() => {
            format!("{} + {}", show(base), show(offset))
        }
        _ => match (value.constant(), value.ty()) {
            (Some(bits), ty) if ty.is_float() => format!("{:?}", ty.real(bits)),
            (Some(bits), ty) => ty.number(bits).to_string(),
            (None, _) => value.to_string(),
        },
    }
}
