//! Which calls only log.

use instar_ir::libc::counts;
use instar_ir::{Action, Call, Callee, Definition, Exit, Expr, Function, bare, identifier};

use super::{Callees, DEPTH, Log, Model, is_own, libc};

impl Callees<'_> {
    /// Where a call logs, if it does nothing else.
    pub fn logs(&self, call: &Call) -> Option<Log> {
        self.logs_within(call, DEPTH)
    }

    /// Whether a call only asks the system for something, such as the time.
    pub fn only_asks(&self, call: &Call) -> bool {
        let Callee::Direct(name) = &call.callee else { return false };
        libc::asks(name)
            && call.arguments.iter().all(|argument| argument.constant() == Some(0))
            && self.program.function(name) == Definition::Absent
    }

    /// Whether `address` is a local of `function` that holds the address of `errno`.
    pub fn is_errno(&self, function: &Function, address: &Expr) -> bool {
        let from_library = |call: &Call| matches!(&call.callee, Callee::Direct(name) if matches!(self.model(name), Model::Errno));
        matches!(address, Expr::Local(_, id) if function.calls().any(|(call, _)| call.result == Some(*id) && from_library(call)))
    }

    fn logs_within(&self, call: &Call, depth: u8) -> Option<Log> {
        let Callee::Direct(name) = &call.callee else { return None };
        if call.arguments.iter().any(|a| matches!(bare(a), Expr::Text(text) if counts(text))) {
            return None;
        }
        if self.declared.log.contains(identifier(name)) {
            return Some(Log::Journal);
        }
        match self.program.function(name) {
            Definition::Absent if matches!(&**name, "syslog" | "vsyslog") => Some(Log::Journal),
            Definition::Absent if &**name == "dprintf" => {
                (call.arguments.first()?.constant() == Some(2)).then_some(Log::Terminal)
            }
            Definition::Absent => {
                (libc::logs(name) || stream(name, call) == Some("stderr")).then_some(Log::Terminal)
            }
            Definition::Known(function) if depth > 0 => {
                self.logs.get(name, depth, || self.wraps_log(&function, depth - 1))
            }
            _ => None,
        }
    }

    fn wraps_log(&self, function: &Function, depth: u8) -> Option<Log> {
        let is_errno = |address: &Expr| self.is_errno(function, address);
        let is_saved_errno = |value: &Expr| {
            function.statements().any(|statement| {
            matches!((&statement.action, value), (Action::Assign(saved, Expr::Load(_, from)), Expr::Local(_, id)) if saved == id && is_errno(from))
        })
        };
        let writes_outside = function.statements().any(|statement| match &statement.action {
            Action::Store { address, value } if is_errno(address) => !is_saved_errno(value),
            Action::Store { address: to, .. }
            | Action::Copy { to, .. }
            | Action::Fill { to, .. } => !is_own(to),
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
            let is_private = |index: usize| {
                call.arguments.get(index).is_some_and(|to| is_own(to) || to.constant() == Some(0))
            };
            let prepares = from_library
                && libc::serves_logs(name).is_some_and(|written| written.is_none_or(is_private));
            if !prepares && !self.model(name).is_silent() {
                log = log.max(Some(self.logs_within(call, depth)?));
            }
        }
        log
    }
}

/// The standard stream that a call of the C library prints to, if it names one.
pub fn stream(name: &str, call: &Call) -> Option<&'static str> {
    let Expr::Load(_, place) = bare(call.arguments.get(libc::prints(name)?.0?)?) else {
        return None;
    };
    ["stdout", "stderr"]
        .into_iter()
        .find(|stream| matches!(&**place, Expr::Global(name) if **name == **stream))
}
