//! Arrays of records, row by row.

use std::sync::Arc;

use instar_ir::{Both, Expr, Global, Location, Name, Side, bare};

use crate::callees::Callees;
use crate::site::Site;

/// The position of the first row of a table that has this word.
fn row_of(table: &Global, word: &Arc<[u8]>) -> Option<u64> {
    let entry = table.initial.iter().find(|it| *bare(&it.value) == Expr::Text(word.clone()))?;
    entry.offset.constant()?.checked_div(table.element.as_ref()?.constant()?)
}

/// Takes the first row that has this word out of a table.
pub(super) fn remove_row(table: &mut Global, word: &Arc<[u8]>) -> Option<()> {
    let (stride, size) = (table.element.as_ref()?.constant()?, table.size.constant()?);
    let row = row_of(table, word)?;
    let row_of = |offset: &Expr| offset.constant().map(|offset| offset / stride);
    table.initial.retain(|initial| row_of(&initial.offset) != Some(row));
    for initial in table.initial.iter_mut().filter(|it| row_of(&it.offset) > Some(row)) {
        initial.offset = Expr::Const(initial.offset.ty(), initial.offset.constant()? - stride);
    }
    table.size = Expr::Const(table.size.ty(), size - stride);
    Some(())
}

/// The rows that a table gains, if it keeps all its old rows in order.
pub fn added_rows(tables: Both<&Global>) -> Option<Vec<Vec<Expr>>> {
    let (old, new) = (rows(tables.old)?, rows(tables.new)?);
    let mut kept = old.iter().peekable();
    let added = new.into_iter().filter(|row| kept.next_if_eq(&row).is_none());
    let added: Vec<Vec<_>> =
        added.map(|row| row.into_iter().map(|(_, value)| value).collect()).collect();
    (kept.next().is_none() && !added.is_empty()).then_some(added)
}

/// The values of each element of an array that are not zero, with their offsets in it.
pub fn rows(table: &Global) -> Option<Vec<Vec<(u64, Expr)>>> {
    let size = table.element.as_ref()?.constant().filter(|&size| size >= 8)?;
    let count = usize::try_from(table.size.constant()? / size).ok().filter(|&it| it < 1 << 16)?;
    let mut rows = vec![Vec::new(); count];
    for initial in table.initial.iter().filter(|initial| initial.value.constant() != Some(0)) {
        let offset = initial.offset.constant()?;
        rows.get_mut((offset / size) as usize)?.push((offset % size, bare(&initial.value).clone()));
    }
    Some(rows)
}

/// A line that reads a row of a table by its number, where `word` has pushed that row along.
pub(super) fn read_by_position(
    version: &Callees<'_>,
    table: &Name,
    word: &Arc<[u8]>,
) -> Option<Location> {
    let global = version.program.global(table).known()?;
    let stride = global.element.as_ref()?.constant()?;
    let start = row_of(&global, word)? * stride;
    let is_moved = |expr: &Expr| {
        let Expr::Load(_, address) = expr else { return false };
        let is_table = |leaf: &Expr| matches!(leaf, Expr::Global(name) if name == table);
        address.contains(&is_table)
            && address.evaluate(&mut |leaf| is_table(leaf).then_some(0)) >= Some(start)
    };
    let users = version.program.users(table);
    let mut readers = users.iter().filter_map(|user| version.program.function(user).known());
    readers.find_map(|reader| {
        Site::all(Side::New, &reader).find(|site| site.mentions(is_moved)).map(|it| it.at().clone())
    })
}
