//! *Unobserved*: what a function logs is not behaviour. Its calls are taken out of both versions,
//! but their arguments, their crashes, `errno` and their writes to memory still are behaviour: a
//! call that may show in one of those ways stays in.

use instar_ir::libc::{Buffer, Parameter, Row};
use instar_ir::{Action, Call, Callee, Condition, Definition, Expr, Fault, LocalId, Name, Origin};
use instar_ir::{Type, bare, identifier};

use super::draft::{Draft, Meaning};
use super::faults::freed;
use crate::callees::{Callees, DEPTH};
use crate::site::Site;

/// The calls of one log function, in both versions.
#[derive(Clone, Debug, PartialEq)]
pub struct Unobserved {
    /// The function, as the source names it.
    pub callee: Name,
    /// The calls.
    pub sites: Vec<Site>,
}

impl Meaning for Unobserved {
    fn words(&self) -> String {
        format!("what `{}` logs is not behaviour", self.callee)
    }

    fn concerns(&self, function: &Name) -> bool {
        self.sites.iter().any(|site| site.function.name == *function)
    }

    fn edit(&self, draft: &mut Draft<'_>) {
        let version = draft.written[draft.side];
        for site in &self.sites {
            let (Some(call), Some(name)) = (site.call(), site.callee()) else { continue };
            if !draft.has(site) || *identifier(name) != *self.callee || !only_logs(version, site) {
                continue;
            }
            let is_wrapper = version.program.function(name) != Definition::Absent;
            let used = version.dereferences(name).into_iter().filter(|_| is_wrapper);
            for pointer in used.filter_map(|index| call.arguments.get(index)) {
                let value =
                    Expr::Accessible(pointer.clone().into(), Expr::int(Type::SIZE, 1).into());
                let check = Condition { value, text: Origin::default() };
                draft.insert(site, Action::Check(check, Fault::Access));
            }
            draft.delete(site);
            feeders(version, site).iter().for_each(|feeder| draft.delete(feeder));
        }
    }
}

impl Unobserved {
    /// Whether a call may set `errno`, as printing does when it fails.
    pub fn may_set_errno(version: &Callees<'_>, site: &Site) -> bool {
        let wrapper = site.callee().and_then(|name| version.program.function(name).known());
        let restores = |wrapper: &instar_ir::Function| {
            wrapper.statements().any(|statement| match &statement.action {
                Action::Store { address, .. } => version.is_errno(wrapper, address),
                _ => false,
            })
        };
        !wrapper.is_some_and(|wrapper| restores(&wrapper))
    }

    /// A later site that acts on the `errno` which a call leaves.
    pub fn reader_of_errno(version: &Callees<'_>, site: &Site) -> Option<Site> {
        let is_errno = |address: &Expr| version.is_errno(&site.function, address);
        let logs = |site: &Site| site.call().is_some_and(|call| version.logs(call).is_some());
        let explains = |row: &Row| row.static_buffers().any(|it| it == Buffer::ErrorText);
        let only_tells = |site: &Site| {
            logs(site) || site.call().and_then(|call| version.row_of(call)).is_some_and(explains)
        };
        let sets_it = |site: &Site| match site.action() {
            Some(Action::Store { address, .. }) => is_errno(address),
            Some(Action::Call(_)) => {
                !only_tells(site) && !site.callee().is_some_and(|it| version.model(it).is_silent())
            }
            _ => false,
        };
        let reads_it = |part: &Expr| matches!(part, Expr::Load(_, address) if is_errno(address));
        site.later(sets_it).into_iter().find(|it| it.mentions(reads_it) && !only_tells(it))
    }
}

/// Whether the call at a site logs and comes back, and nothing else can tell that it was made.
fn only_logs(version: &Callees<'_>, site: &Site) -> bool {
    let Some(call) = site.call() else { return false };
    call.result.is_none()
        && version.logs(call).is_some()
        && !version.never_returns(call)
        && format_fits(version, site, call)
        && !passes_freed(version, site, call)
        && !overwrites_buffer(version, site)
        && !(Unobserved::may_set_errno(version, site)
            && Unobserved::reader_of_errno(version, site).is_some())
}

/// Whether a format is the program's own, and has a pointer for each `%s`.
fn format_fits(version: &Callees<'_>, site: &Site, call: &Call) -> bool {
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
fn passes_freed(version: &Callees<'_>, site: &Site, call: &Call) -> bool {
    let is_passed = |pointer: LocalId| {
        let reaches = |part: &Expr| matches!(part, Expr::Local(_, id) if *id == pointer);
        call.arguments.iter().any(|it| it.ty() == Type::Pointer && it.contains(&reaches))
    };
    Site::all(site.side, &site.function).any(|free| {
        freed(version, &free).is_some_and(|pointer| {
            is_passed(pointer) && free.later(|it| it.writes(pointer)).contains(site)
        })
    })
}

/// Whether it may overwrite a buffer of the C library that the caller got earlier.
fn overwrites_buffer(version: &Callees<'_>, site: &Site) -> bool {
    let buffers =
        |site: &Site| site.callee().map_or(Vec::new(), |it| buffers_of(version, it, DEPTH));
    let own = buffers(site);
    let is_held = |holder: &Site| {
        let result = holder.call().and_then(|call| call.result);
        let is_kept = |result: LocalId| {
            !site.function.locals[result.0].name.is_empty()
                || holder.next().iter().any(|it| it.call().is_none() && it.reads(result))
        };
        result.is_some_and(is_kept)
            && buffers(holder).iter().any(|buffer| own.contains(buffer))
            && holder.later(|_| false).contains(site)
    };
    !own.is_empty() && Site::all(site.side, &site.function).any(|holder| is_held(&holder))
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

/// The calls such as `getpid()` that stand among the arguments of the call at a site.
fn feeders(version: &Callees<'_>, log: &Site) -> Vec<Site> {
    let sites = || Site::all(log.side, &log.function);
    let feeds = |site: &Site| {
        let Some(call @ Call { result: Some(result), .. }) = site.call() else { return false };
        log.function.locals[result.0].name.is_empty()
            && log.reads(*result)
            && version.only_asks(call)
            && sites().all(|user| user == *log || !user.reads(*result))
    };
    sites().filter(feeds).collect()
}
