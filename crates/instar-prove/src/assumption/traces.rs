//! The traces that a log call leaves besides what it prints: a crash, `errno`, a buffer of the C
//! library, or a `va_list` that is used up.

use instar_ir::libc::{Buffer, Fact, Parameter, Row, shows_errno};
use instar_ir::{Action, Call, Callee, Definition, Expr, LocalId, Name, Type, bare};

use crate::callees::{Callees, DEPTH, Model};
use crate::site::Site;

/// Whether a format is the program's own, and has a pointer for each `%s`.
pub(super) fn format_fits(version: &Callees<'_>, site: &Site, call: &Call) -> bool {
    let Callee::Direct(name) = &call.callee else { return false };
    let position = match version.program.function(name) {
        Definition::Known(wrapper) => {
            wrapper.parameters.checked_sub(1).filter(|_| wrapper.variadic)
        }
        _ => version.row(name).and_then(|row| row.positions(|it| it == Parameter::Format).next()),
    };
    let Some([format, values @ ..]) = position.and_then(|it| call.arguments.get(it..)) else {
        return true;
    };
    let Some(format) = literal_of(site, format) else {
        return format.ty() != Type::Pointer || !values.is_empty();
    };
    let is_of_library = version.row(name).is_some();
    let (mut values, mut rest) = (values.iter(), format.iter());
    while rest.any(|&byte| byte == b'%') {
        let mut parts = rest.by_ref().skip_while(|&&byte| {
            (byte == b'*').then(|| values.next());
            b"0123456789*.-+ #'hlLqjzt".contains(&byte)
        });
        match parts.next() {
            Some(b'%' | b'm') => {}
            Some(b's') if values.next().is_none_or(|it| it.ty() != Type::Pointer) => return false,
            Some(b's') => {}
            Some(letter) if b"diouxXcp".contains(letter) => {
                // A float goes in a register of its own, and would leave the others one short.
                if values.next().is_some_and(|it| it.ty().is_float()) {
                    return false;
                }
            }
            Some(letter) if b"aAeEfFgG".contains(letter) && is_of_library => {
                if values.next().is_none_or(|it| !it.ty().is_float()) {
                    return false;
                }
            }
            // What a conversion of the project's own takes is not known; one argument is usual.
            _ => drop(values.next()),
        }
    }
    true
}

/// The text of a literal, also if it goes through a translation such as `_("...")`.
fn literal_of<'s>(site: &'s Site, format: &'s Expr) -> Option<&'s [u8]> {
    match bare(format) {
        Expr::Text(text) => Some(text),
        Expr::Local(_, id) if site.function.locals[id.0].name.is_empty() => {
            let source = site.function.statements().find(|it| it.action.target() == Some(*id))?;
            source.action.operands().into_iter().find_map(|operand| match bare(operand) {
                Expr::Text(text) => Some(&**text),
                _ => None,
            })
        }
        _ => None,
    }
}

/// Whether it is given a pointer that may have been freed.
pub(super) fn passes_freed(version: &Callees<'_>, site: &Site, call: &Call) -> bool {
    let is_passed = |pointer: LocalId| {
        let reaches = |part: &Expr| matches!(part, Expr::Local(_, id) if *id == pointer);
        call.arguments.iter().any(|it| it.ty() == Type::Pointer && it.contains(&reaches))
    };
    Site::all(site.side, &site.function).any(|free| {
        let first = free.call().and_then(|call| call.arguments.first());
        matches!(first.map(bare), Some(&Expr::Local(_, pointer))
            if is_passed(pointer)
                && free.callee().is_some_and(|it| matches!(version.model(it), Model::Release))
                && free.later(|it| it.writes(pointer)).contains(site))
    })
}

/// Whether it may overwrite a buffer of the C library that the caller got earlier.
pub(super) fn overwrites_buffer(version: &Callees<'_>, site: &Site) -> bool {
    let own = site.callee().map_or(Vec::new(), |name| buffers_of(version, name, DEPTH));
    let is_held_by = |caller: Name| {
        let caller = version.program.function(&caller).known();
        let mut calls = caller.iter().flat_map(|it| Site::all(site.side, it));
        calls
            .any(|it| it.callee() == Some(&site.function.name) && is_held(version, &it, &own, true))
    };
    !own.is_empty()
        && (is_held(version, site, &own, false)
            || version.program.users(&site.function.name).into_iter().any(is_held_by))
}

/// Whether a function has got one of these buffers before a site. One that goes straight into the
/// call there counts if that `goes_on` to use it.
fn is_held(version: &Callees<'_>, site: &Site, buffers: &[Buffer], goes_on: bool) -> bool {
    Site::all(site.side, &site.function).any(|holder| {
        let is_kept = |result: LocalId| {
            !site.function.locals[result.0].name.is_empty()
                || goes_on && site.reads(result)
                || holder.next().iter().any(|it| it.call().is_none() && it.reads(result))
        };
        let fills = |name| buffers_of(version, name, DEPTH).iter().any(|it| buffers.contains(it));
        holder.call().and_then(|call| call.result).is_some_and(is_kept)
            && holder.callee().is_some_and(fills)
            && holder.later(|_| false).contains(site)
    })
}

/// The static buffers of the C library that a function fills.
fn buffers_of(version: &Callees<'_>, name: &Name, depth: u8) -> Vec<Buffer> {
    match version.program.function(name) {
        Definition::Known(function) if depth > DEPTH / 2 => {
            function.callees().flat_map(|callee| buffers_of(version, callee, depth - 1)).collect()
        }
        // The text for an error is static only where its number is unknown.
        _ => Vec::from_iter(
            version
                .row(name)
                .into_iter()
                .flat_map(Row::static_buffers)
                .filter(|it| *it != Buffer::ErrorText),
        ),
    }
}

/// A site that control can reach from `starts` and that acts on `errno` before anything sets it.
pub(super) fn first_reader_of_errno(
    version: &Callees<'_>,
    starts: Vec<Site>,
    depth: u8,
) -> Option<Site> {
    let explains = |row: &Row| row.static_buffers().any(|it| it == Buffer::ErrorText);
    let only_tells = |site: &Site| {
        site.call().is_some_and(|call| {
            version.logs(call).is_some() || version.row_of(call).is_some_and(explains)
        })
    };
    let sets_it = |site: &Site| match site.action() {
        Some(Action::Store { address, .. }) => version.is_errno(&site.function, address),
        Some(Action::Call(_)) => {
            !only_tells(site) && !site.callee().is_some_and(|it| version.model(it).is_silent())
        }
        _ => false,
    };
    let hands_it_on = |site: &Site| match version.program.function(site.callee()?) {
        Definition::Known(helper) => {
            let start = vec![Site::start(site.side, &helper)];
            first_reader_of_errno(version, start, depth.checked_sub(1)?).map(drop)
        }
        _ => version.row_of(site.call()?)?.has(Fact::ReadsErrno).then_some(()),
    };
    let reads_it = |site: &Site| {
        site.mentions(|part| match part {
            Expr::Load(_, address) => version.is_errno(&site.function, address),
            Expr::Text(format) => site.call().is_some() && shows_errno(format),
            _ => false,
        }) || hands_it_on(site).is_some()
    };
    Site::reach(starts, sets_it).into_iter().find(|site| !only_tells(site) && reads_it(site))
}

/// Whether it takes the arguments from a `va_list` that is used again.
pub(super) fn uses_up_list(version: &Callees<'_>, site: &Site) -> bool {
    site.call().into_iter().flat_map(|call| lists_of(version, call, DEPTH / 2)).any(|list| {
        let restarts = |site: &Site| match site.action() {
            Some(Action::Store { address: to, .. } | Action::Copy { to, .. }) => to == list,
            _ => false,
        };
        let uses = |site: &Site| !restarts(site) && site.mentions(|part| part == list);
        site.later(restarts).iter().any(uses)
    })
}

/// The arguments of a call that are read as a `va_list`.
fn lists_of<'c>(version: &Callees<'_>, call: &'c Call, depth: u8) -> Vec<&'c Expr> {
    let Callee::Direct(name) = &call.callee else { return Vec::new() };
    let positions: Vec<_> = match (version.program.function(name), version.row(name)) {
        (Definition::Known(wrapper), _) if depth > 0 => {
            let lists = wrapper.calls().flat_map(|(inner, _)| lists_of(version, inner, depth - 1));
            let position = |list: &Expr| match *list {
                Expr::Local(_, id) if id.0 < wrapper.parameters => Some(id.0),
                _ => None,
            };
            lists.filter_map(position).collect()
        }
        (_, Some(row)) => {
            row.positions(|it| it == Parameter::ListFormat).map(|it| it + 1).collect()
        }
        _ => Vec::new(),
    };
    positions.into_iter().filter_map(|position| call.arguments.get(position).map(bare)).collect()
}
