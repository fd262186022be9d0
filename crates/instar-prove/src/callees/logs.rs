//! Which calls only log.

use instar_ir::libc::{self, Channel, Fact, Kin, Parameter, Row, counts};
use instar_ir::{Action, Call, Callee, Definition, Exit, Expr, Function, bare, identifier};

use super::{Callees, DEPTH, Log, Model, is_own};

impl Callees<'_> {
    /// Where a call logs, if it does nothing else.
    pub fn logs(&self, call: &Call) -> Option<Log> {
        self.logs_within(call, DEPTH)
    }

    /// Whether a call only asks the system for something, such as the time.
    pub fn only_asks(&self, call: &Call) -> bool {
        call.arguments.iter().all(|argument| argument.constant() == Some(0))
            && self.row_of(call).is_some_and(only_tells)
    }

    /// Whether `address` is a local of `function` that holds the address of `errno`.
    pub fn is_errno(&self, function: &Function, address: &Expr) -> bool {
        let Expr::Local(_, id) = address else { return false };
        function.calls().any(|(call, _)| match &call.callee {
            Callee::Direct(name) => {
                call.result == Some(*id) && matches!(self.model(name), Model::Errno)
            }
            _ => false,
        })
    }

    fn logs_within(&self, call: &Call, depth: u8) -> Option<Log> {
        let Callee::Direct(name) = &call.callee else { return None };
        if call.arguments.iter().any(|a| matches!(bare(a), Expr::Text(text) if counts(text))) {
            return None;
        }
        if self.declared.log.contains(identifier(name)) {
            return Some(Log::Journal);
        }
        match self.callee(name) {
            Definition::Absent => {
                let row = libc::row(name).filter(|row| row.returns())?;
                let is_terminal = match row.channel()? {
                    Channel::Journal => return Some(Log::Journal),
                    Channel::Stderr => true,
                    Channel::Stdout => false,
                    Channel::ToFd => call.arguments.first()?.constant() == Some(2),
                    Channel::ToStream => stream(name, call) == Some("stderr"),
                };
                is_terminal.then_some(Log::Terminal)
            }
            Definition::Known(function) if depth > 0 => {
                let wrapped = self.logs.get(name, depth, || self.wraps_log(&function, depth - 1));
                wrapped.or_else(|| self.is_logger(&function, call))
            }
            _ => None,
        }
    }

    fn wraps_log(&self, function: &Function, depth: u8) -> Option<Log> {
        let is_errno = |address: &Expr| self.is_errno(function, address);
        let is_saved_errno = |value: &Expr| {
            function.statements().any(|statement| match (&statement.action, value) {
                (Action::Assign(saved, Expr::Load(_, from)), Expr::Local(_, id)) => {
                    saved == id && is_errno(from)
                }
                _ => false,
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
            let is_private = |index: usize| {
                call.arguments.get(index).is_some_and(|to| is_own(to) || to.constant() == Some(0))
            };
            let prepares = self.row(name).is_some_and(|row| {
                prepares_logs(row) && row.positions(Parameter::is_written).all(is_private)
            });
            if !prepares && !self.model(name).is_silent() {
                log = log.max(Some(self.logs_within(call, depth)?));
            }
        }
        log
    }
}

/// Whether a function only tells of the process or the clock, whatever else is the case.
fn only_tells(row: &Row) -> bool {
    row.has(Fact::Asks) && row.parameters.iter().all(|parameter| parameter.is_written())
}

/// Whether a function may serve to make a line, or to open or close the log.
fn prepares_logs(row: &Row) -> bool {
    let opens_log = row.kin() == Some(Kin::Log) && row.channel().is_none();
    row.has(Fact::Writes) || only_tells(row) || opens_log
}

/// The standard stream that a call of the C library prints to, if it names one.
pub fn stream(name: &str, call: &Call) -> Option<&'static str> {
    let row = libc::row(name).filter(|row| row.channel() == Some(Channel::ToStream))?;
    let Expr::Load(_, place) = bare(call.arguments.get(row.stream()?)?) else {
        return None;
    };
    ["stdout", "stderr"]
        .into_iter()
        .find(|stream| matches!(&**place, Expr::Global(name) if **name == **stream))
}
