//! Which calls log, which strings are text for people, and which functions compare words.

use instar_ir::{Action, Call, Callee, Definition, Exit, Expr, Function, LocalId, Name};

use super::{DEPTH, Memo, Model, Version, address_root, identifier, is_own, libc};

/// Where a log call writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Log {
    /// To standard error, which people also read as it is written.
    Terminal,
    Journal,
}

#[derive(Default)]
pub(super) struct Memos {
    logs: Memo<Option<Log>>,
    shown: Memo<Vec<bool>>,
    inert: Memo<bool>,
}

impl Version<'_> {
    /// Where a call logs, if it does nothing else.
    pub(crate) fn logs(&self, call: &Call) -> Option<Log> {
        let writes = call
            .arguments
            .iter()
            .any(|a| matches!(bare(a), Expr::Text(text) if libc::counts(text)));
        self.logs_within(call, DEPTH).filter(|_| !writes)
    }

    /// Whether an argument of a call is only shown to people.
    pub(crate) fn shows(&self, call: &Call, index: usize) -> bool {
        self.shows_within(call, index, DEPTH)
    }

    /// Whether the string that `carrier`, a local or the address of a variable, holds or points
    /// to is shown to people and used for nothing else in `function`.
    pub(crate) fn only_shows(&self, function: &Function, carrier: &Expr) -> bool {
        self.carries_message(function, carrier, DEPTH)
    }

    /// For a function that compares words: its result when they do not match.
    pub(crate) fn mismatch(&self, call: &Call) -> Option<u64> {
        let Callee::Direct(name) = &call.callee else { return None };
        let word = identifier(name).to_lowercase();
        let compares = match self.program.function(name) {
            _ if self.options.compare_functions.contains(identifier(name)) => true,
            Definition::Absent => libc::compares(name),
            _ => {
                ["cmp", "eq", "match", "same", "is_"].iter().any(|part| word.contains(part))
                    && self.is_inert(name, DEPTH)
            }
        };
        compares.then_some(u64::from(word.contains("cmp") || word.contains("compare")))
    }

    fn logs_within(&self, call: &Call, depth: u8) -> Option<Log> {
        let Callee::Direct(name) = &call.callee else { return None };
        if self.options.log_functions.contains(identifier(name)) {
            return Some(Log::Journal);
        }
        match self.program.function(name) {
            Definition::Absent if name.ends_with("syslog") => Some(Log::Journal),
            Definition::Absent => {
                (libc::logs(name) || stream(name, call) == Some("stderr")).then_some(Log::Terminal)
            }
            Definition::Known(function) if depth > 0 => {
                self.roles.logs.get(name, depth, || self.wraps_log(&function, depth - 1))
            }
            _ => None,
        }
    }

    fn wraps_log(&self, function: &Function, depth: u8) -> Option<Log> {
        let is_errno = |address: &Expr| {
            let from_library = |call: &Call| matches!(&call.callee, Callee::Direct(name) if matches!(self.model(name), Model::Errno));
            matches!(address, Expr::Local(_, id) if function.calls().any(|(call, _)| call.result == Some(*id) && from_library(call)))
        };
        let writes_outside = function.statements().any(|statement| match &statement.action {
            Action::Store { address: to, .. }
            | Action::Copy { to, .. }
            | Action::Fill { to, .. } => !is_own(to) && !is_errno(to),
            _ => false,
        });
        if writes_outside
            || function.blocks.iter().any(|block| block.terminator.exit == Exit::Unreachable)
        {
            return None;
        }
        let mut log = None;
        for (call, _) in function.calls() {
            let Callee::Direct(name) = &call.callee else { return None };
            let from_library = self.program.function(name) == Definition::Absent;
            let prepares = from_library
                && (libc::serves_logs(name)
                    || libc::formats(name).is_some() && is_own(call.arguments.first()?));
            if !prepares && !self.model(name).is_silent() {
                log = log.max(Some(self.logs_within(call, depth)?));
            }
        }
        log
    }

    fn shows_within(&self, call: &Call, index: usize, depth: u8) -> bool {
        let Callee::Direct(name) = &call.callee else { return false };
        let declared = [&self.options.message_functions, &self.options.log_functions];
        declared.iter().any(|names| names.contains(identifier(name)))
            || match self.program.function(name) {
                Definition::Absent => libc::prints(name).is_some_and(|(file, text)| {
                    index >= text
                        && file != Some(index)
                        && (file.is_none() || stream(name, call).is_some())
                }),
                Definition::Known(function) if depth > 0 => {
                    let shown = self.roles.shown.get(name, depth, || {
                        let parameters = (0..function.parameters)
                            .map(|id| Expr::Local(function.locals[id].ty, LocalId(id)));
                        parameters
                            .map(|parameter| self.carries_message(&function, &parameter, depth - 1))
                            .collect()
                    });
                    // Further arguments go where the format before them goes.
                    shown.get(index).or(shown.last()).is_some_and(|&shown| shown)
                }
                _ => false,
            }
    }

    fn carries_message(&self, function: &Function, carrier: &Expr, depth: u8) -> bool {
        let mentions = |expr: &Expr| expr.contains(&|part| part == carrier);
        let is_carrier = |expr: &Expr| match address_root(bare(expr)) {
            Expr::Load(_, place) if matches!(carrier, Expr::Global(_)) => {
                address_root(place) == carrier
            }
            root => root == carrier,
        };
        let passes_to = |next: &Expr| {
            next == carrier || depth > 0 && self.carries_message(function, next, depth - 1)
        };
        let mut shown = false;
        for statement in
            function.statements().filter(|s| s.action.operands().into_iter().any(mentions))
        {
            match &statement.action {
                Action::Check(..) => {}
                Action::Assign(local, value)
                    if is_carrier(value) && passes_to(&Expr::Local(value.ty(), *local)) =>
                {
                    shown = true
                }
                Action::Call(call) => {
                    let buffer = self.formatted_into(call);
                    for (index, argument) in
                        call.arguments.iter().enumerate().filter(|(_, a)| mentions(a))
                    {
                        let is_written = index == 0 && buffer.is_some();
                        let goes_on = || {
                            self.shows_within(call, index, depth) || buffer.is_some_and(passes_to)
                        };
                        if !is_carrier(argument) || !is_written && !goes_on() {
                            return false;
                        }
                        shown |= !is_written;
                    }
                }
                _ => return false,
            }
        }
        let tests_for_null = |expr: &Expr| {
            is_carrier(expr)
                || matches!(expr, Expr::Binary(_, a, b) if is_carrier(a) && b.constant() == Some(0))
        };
        let mut exits = function.blocks.iter().map(|block| &block.terminator.exit);
        shown
            && exits.all(|exit| {
                exit.operands()
                    .into_iter()
                    .all(|e| !mentions(e) || matches!(exit, Exit::Branch(..)) && tests_for_null(e))
            })
    }

    /// The local buffer that a call of the C library writes text into.
    pub(crate) fn formatted_into<'c>(&self, call: &'c Call) -> Option<&'c Expr> {
        let Callee::Direct(name) = &call.callee else { return None };
        let formats = libc::formats(name).is_some()
            && call.result.is_none()
            && self.program.function(name) == Definition::Absent;
        call.arguments.first().filter(|buffer| formats && is_own(buffer)).map(address_root)
    }

    /// Whether a function only computes, unless it ends the program.
    fn is_inert(&self, name: &Name, depth: u8) -> bool {
        let inert_call = |call: &Call| matches!(&call.callee, Callee::Direct(name) if self.never_returns(call) || self.is_inert(name, depth - 1));
        self.model(name).is_silent()
            || depth > 0
                && self.roles.inert.get(name, depth, || {
                    self.program.function(name).known().is_some_and(|function| {
                        function.statements().all(|statement| match &statement.action {
                            Action::Call(call) => inert_call(call),
                            Action::Store { address: to, .. }
                            | Action::Copy { to, .. }
                            | Action::Fill { to, .. } => is_own(to),
                            _ => true,
                        })
                    })
                })
    }
}

/// An expression without the conversions around it.
pub(crate) fn bare(expr: &Expr) -> &Expr {
    match expr {
        Expr::Cast(_, inner) => bare(inner),
        _ => expr,
    }
}

/// The standard stream that a call of the C library prints to, if it names one.
fn stream(name: &str, call: &Call) -> Option<&'static str> {
    let Expr::Load(_, place) = bare(call.arguments.get(libc::prints(name)?.0?)?) else {
        return None;
    };
    ["stdout", "stderr"]
        .into_iter()
        .find(|stream| matches!(&**place, Expr::Global(name) if **name == **stream))
}
