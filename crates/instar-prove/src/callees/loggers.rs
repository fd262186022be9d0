//! Recognises a program's own logger by what its body does.
//!
//! It takes a format, and all that it puts out goes to a log. It writes no memory that other code
//! looks at. It may hand the line to a handler that was set in place of the log: that is logging too.

use instar_ir::libc::{self, Fact, Parameter, Resource, Row};
use instar_ir::{
    Action, BinaryOp, Call, Callee, Exit, Exposure, Expr, Function, Name, bare, identifier,
};

use super::deeds::{Deed, Scene};
use super::sources::{Source, Sources};
use super::{Callees, Log};
use crate::site::Member;

/// What a variable that holds a stream, or the name of a file, is called if that is a log.
const LOG_WORDS: [&str; 8] =
    ["debug", "err", "errlog", "log", "logfd", "logfile", "stderr", "trace"];

/// What a walk over a logger has seen so far.
struct Survey<'a> {
    version: &'a Callees<'a>,
    logger: &'a Function,
    /// The best log that it is sure to be able to print to.
    log: Option<Log>,
    /// Whether it appends to a file that is a log only if something else that it prints to is.
    appends: bool,
    /// Whether it may end the program, as when there is no memory.
    ends: bool,
    /// What it writes besides its own variables.
    state: Vec<Member>,
}

impl Callees<'_> {
    /// Where a call of a function with a format logs, if that is all it does. A level that is passed
    /// as a constant counts, since one level may end the program.
    pub(super) fn is_logger(&self, logger: &Function, call: &Call) -> Option<Log> {
        let given = call.arguments.get(..logger.parameters).filter(|_| logger.variadic)?;
        let source = |(position, argument): (usize, &Expr)| match argument.constant() {
            Some(level @ ..256) => Sources::from([Source::Number(level)]),
            _ => Sources::from([Source::Argument(position)]),
        };
        let arguments = Vec::from_iter(given.iter().enumerate().map(source));
        self.logs.get(&format!("{}{arguments:?}", logger.name).into(), 0, || {
            let (log, appends, ends, state) = Default::default();
            let mut survey = Survey { version: self, logger, log, appends, ends, state };
            // A tree may carry its own `poll` for the systems that lack one.
            let stands_in = |name: &str| {
                libc::row(name).is_some_and(|it| has_no_known_effect(it) && only_helps(it))
            };
            let skips = |it: &Function| {
                it.name != logger.name && (self.is_tracer(it) || stands_in(&it.name))
            };
            let walked =
                self.walk(&logger.name, arguments.clone(), &skips, &mut |deed, scene| {
                    survey.bears(deed, scene)
                })?;
            let is_private = |member: &Member| {
                let mut users = self.program.users(member.name()).into_iter();
                self.is_hidden_from_clients(member)
                    && users.all(|user| user == *member.name() || walked.contains(&user))
            };
            // What it keeps from call to call may decide when it gives up.
            if survey.ends && !survey.state.is_empty() {
                return None;
            }
            let log = survey
                .log
                .filter(|_| !self.sets_errno(logger) && survey.state.iter().all(is_private))?;
            Some(if survey.appends { Log::Journal } else { log })
        })
    }

    /// Whether only the code of this tree can read a global or a field.
    fn is_hidden_from_clients(&self, member: &Member) -> bool {
        let exposure = match member {
            Member::Global(name) => self.program.exposure(name),
            Member::Field(_) => Exposure::Linkable,
        };
        exposure == Exposure::Private || exposure == Exposure::Linkable && self.program.is_whole()
    }

    /// Whether a function is off until a private flag is set, and then calls handlers.
    fn is_tracer(&self, function: &Function) -> bool {
        let entry = &function.blocks[0];
        let Exit::Branch(test, then, otherwise) = &entry.terminator.exit else { return false };
        let at_start = test.value.evaluate(&mut |leaf| match leaf {
            Expr::Load(_, flag) if let Expr::Global(flag) = &**flag => {
                let flag = self.program.global(flag).known()?;
                (flag.initial.is_empty() && !*flag.exported).then_some(0)
            }
            _ => None,
        });
        let is_idle = |block: &instar_ir::Block| {
            block.statements.iter().all(|it| matches!(it.action, Action::Forget(_)))
        };
        at_start.is_some_and(|truth| {
            let next = &function.blocks[if truth == 0 { otherwise.0 } else { then.0 }];
            is_idle(entry) && is_idle(next) && next.terminator.exit == Exit::Return(None)
        }) && function.calls().any(|(call, _)| matches!(call.callee, Callee::Indirect(_)))
    }

    fn sets_errno(&self, function: &Function) -> bool {
        function.statements().any(|statement| {
            matches!(&statement.action, Action::Store { address, value }
                if value.constant().is_some() && self.is_errno(function, address))
        })
    }
}

impl Survey<'_> {
    fn bears(&mut self, deed: Deed, scene: Scene) -> bool {
        let is_own =
            |source: &Source| matches!(source, Source::Own | Source::Fresh | Source::Stashed);
        match deed {
            Deed::Reads(_) | Deed::Formats(_) | Deed::Writes(Source::Errno, _) => true,
            Deed::Writes(source, _) if is_own(&source) => true,
            // Around a handler, a logger notes that one is running.
            Deed::Writes(..) if scene.is_beside_hook => true,
            Deed::Writes(Source::Global(name), _) | Deed::Tallies(name) => {
                self.state.push(Member::Global(name));
                true
            }
            Deed::Writes(_, member) => member.map(|member| self.state.push(member)).is_some(),
            Deed::Releases(source, Resource::Memory) => is_own(&source),
            // A stream that it did not open is closed only where it opened one instead.
            Deed::Releases(source, _) => {
                matches!(source, Source::Appended(_)) || standard(&source).is_some()
            }
            Deed::Prints(targets) | Deed::Sends(targets) => self.goes_to_log(&targets),
            Deed::Asks(row) => only_helps(row),
            Deed::Hooks { has_default, arguments, .. } => {
                has_default || arguments.iter().flatten().any(is_own)
            }
            // C keeps the names that start so for functions on strings.
            Deed::Calls(name, arguments) => {
                let is_text = |source: &Source| *source == Source::Literal;
                name.starts_with("str") && arguments.first().is_some_and(|to| to.iter().all(is_own))
                    || name.contains("gettext") && arguments.iter().flatten().any(is_text)
            }
            Deed::Opaque(what, _) => what.starts_with("volatile load"),
            Deed::Ends { is_chosen } => {
                self.ends = true;
                !is_chosen
            }
            Deed::Crashes => false,
        }
    }

    fn goes_to_log(&mut self, targets: &Sources) -> bool {
        let appends = targets.iter().any(|it| matches!(it, Source::Appended(_)));
        let log_of = |target: &Source| match (target, standard(target)) {
            (_, Some(2)) => Some(Some(Log::Terminal)),
            // Standard output is a log where it stands in for a file.
            (_, Some(1)) if appends => Some(Some(Log::Journal)),
            (Source::Appended(path), _) => Some(is_log_name(path).then_some(Log::Journal)),
            (Source::Loaded { holder: Some(holder), .. }, None) => (is_log_name(holder.name())
                || self.may_be_stderr(holder))
            .then_some(Some(Log::Journal)),
            (Source::Number(0), _) => Some(None),
            _ => None,
        };
        let Some(logs) = targets.iter().map(log_of).collect::<Option<Vec<_>>>() else {
            return false;
        };
        self.log = self.log.max(logs.into_iter().max().unwrap_or(Some(Log::Journal)));
        self.appends |= appends;
        true
    }

    /// Whether what holds a descriptor starts as standard error, or is tested for being that.
    fn may_be_stderr(&self, holder: &Member) -> bool {
        let global = self.version.program.global(holder.name()).known();
        let mut found = global
            .is_some_and(|it| it.initial.first().and_then(|it| it.value.constant()) == Some(2));
        self.logger.visit(|expr, _| {
            found |= matches!(expr, Expr::Binary(BinaryOp::Eq | BinaryOp::Ne, held, number)
                if number.constant() == Some(2) && matches!(bare(held), Expr::Load(_, at) if holder.is_at(at)));
        });
        found
    }
}

/// The descriptor of standard output or error, if a source is one of them.
fn standard(source: &Source) -> Option<u64> {
    match source {
        Source::Number(descriptor @ (1 | 2)) => Some(*descriptor),
        Source::Loaded { holder: Some(Member::Global(name)), .. } => {
            [(1, "stdout"), (2, "stderr")].into_iter().find(|it| *it.1 == **name).map(|it| it.0)
        }
        _ => None,
    }
}

fn is_log_name(name: &Name) -> bool {
    let name = identifier(name).to_lowercase();
    name.split(|it: char| !it.is_alphabetic()).any(|word| LOG_WORDS.contains(&word))
}

/// Whether a function of the library may serve to make a line or to get it out: it opens a stream,
/// takes a lock, tells the time, or has no known effect and is given nothing outside the program.
fn only_helps(row: &Row) -> bool {
    let names_outside =
        |it: Parameter| matches!(it, Parameter::Fd | Parameter::Path | Parameter::Callback);
    let has_pointer = row.positions(Parameter::is_written).count() > 0;
    row.parameters.contains(&Parameter::Mode)
        || row.locks()
        || row.unlocks()
        || row.has(Fact::Writes)
        || row.parameters == [Parameter::Stream] && row.facts.iter().all(|it| *it == Fact::Unseen)
        || has_no_known_effect(row) && has_pointer && row.positions(names_outside).count() == 0
}

fn has_no_known_effect(row: &Row) -> bool {
    row.facts.iter().all(|fact| *fact == Fact::Natural)
}
