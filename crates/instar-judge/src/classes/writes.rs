//! Who writes a new variable. It is a setting if only start-up or configuration code does.

use instar_ir::libc::{self, Syntax};
use instar_ir::{Action, Both, Definition, Expr, Function, Module, Name, bare, identifier};
use instar_prove::Member;

use crate::roles::Version;

/// Words in the name of a function that sets a program up.
const SETUP_WORDS: [&str; 18] = [
    "arg",
    "args",
    "cfg",
    "conf",
    "config",
    "configure",
    "default",
    "defaults",
    "init",
    "initialize",
    "opt",
    "option",
    "options",
    "opts",
    "setting",
    "settings",
    "setup",
    "tunables",
];

/// How a setting gets its value.
#[derive(Default)]
pub(super) struct Writes {
    pub(super) default: Option<u64>,
    /// Whether it can be given any value, and not only `constants`.
    pub(super) any_value: bool,
    pub(super) constants: Vec<u64>,
}

impl Writes {
    /// `None` if code other than configuration may write it.
    pub(super) fn of(
        versions: &Both<Version<'_>>,
        member: &Member,
        reader: &Name,
    ) -> Option<Writes> {
        let program = versions.new.program;
        let mut writes = Writes::default();
        if let Member::Global(name) = member {
            let global = program.global(name).known().filter(|global| !global.read_only)?;
            writes.default =
                global.initial.first().map_or(Some(0), |initial| initial.value.constant());
            writes.any_value = *global.exported && !program.is_whole();
            writes.constants.extend(writes.default);
        }
        let (mut written, is_place) =
            (false, |address: &Expr| Member::at(address).as_ref() == Some(member));
        for user in program.users(member.name()) {
            let function = match (program.function(&user), program.global(&user).known()) {
                (Definition::Known(function), _) => function,
                (Definition::Absent, Some(table)) => {
                    let field = |part: &Expr| matches!(part, Expr::Named(_, named) if named.name == *member.name());
                    writes.any_value |= table.initial.iter().any(|initial| {
                        initial.value.contains(&|part| is_place(part) || field(part))
                    });
                    let initial =
                        table.initial.iter().find(|initial| initial.offset.contains(&field));
                    writes.default =
                        initial.and_then(|initial| initial.value.constant()).or(writes.default);
                    continue;
                }
                (Definition::Absent, None) => continue,
                (Definition::Unreadable(_), _) if has_setup_name(&user) => continue,
                (Definition::Unreadable(_), _) => return None,
            };
            let (mut places, mut reads) = (0, 0);
            function.visit(|expr, _| {
                places += usize::from(is_place(expr));
                reads += usize::from(matches!(expr, Expr::Load(_, address) if is_place(address)));
            });
            if places > reads {
                let flips_itself = reads > 0
                    && function.name == *reader
                    && !(has_setup_name(reader) && parses(versions, &function))
                    && **reader != *Module::MAIN;
                let steps = |action: &Action| matches!(action, Action::Store { address, value } if is_place(address) && value.contains(&is_place));
                let is_counter = function.statements().any(|s| steps(&s.action))
                    && !reads_options(versions, &function);
                if flips_itself || is_counter || !configures(versions, &function, 2) {
                    return None;
                }
                written = true;
                writes.note(&function, places - reads, is_place);
            }
        }
        writes.any_value |= !written;
        Some(writes)
    }

    /// Notes the writes of a function that mentions the setting `count` times without reading it.
    fn note(&mut self, function: &Function, mut count: usize, is_place: impl Fn(&Expr) -> bool) {
        for (index, block) in function.blocks.iter().enumerate() {
            for statement in &block.statements {
                let Action::Store { address, value } = &statement.action else { continue };
                if is_place(address) {
                    self.default = fallback(function, value).or(self.default);
                }
                if let Some(constant) = value.constant().filter(|_| is_place(address)) {
                    count -= 1;
                    self.constants.push(constant);
                    let is_default = index == 0
                        && self.default.is_none_or(|default| default != constant)
                        || function.name.contains("default");
                    self.default = Some(constant)
                        .filter(|_| is_default && has_setup_name(&function.name))
                        .or(self.default);
                }
            }
        }
        self.any_value |= count > 0;
    }
}

/// The one constant among the alternatives of a value, as in `text ? atoi(text) : 50`.
fn fallback(function: &Function, value: &Expr) -> Option<u64> {
    let Expr::Local(_, choice) = bare(value) else { return None };
    let alternatives = function.statements().filter_map(|statement| match &statement.action {
        Action::Assign(local, value) if local == choice => value.constant(),
        _ => None,
    });
    let [constant] = Vec::from_iter(alternatives)[..] else { return None };
    function.locals[choice.0].name.is_empty().then(|| value.ty().wrap(constant))
}

/// Whether a function is start-up or configuration code.
fn configures(versions: &Both<Version<'_>>, function: &Function, depth: u8) -> bool {
    // A new function that no old code calls, such as a setter, leaves old clients alone.
    let is_new_entry = || {
        let program = versions.new.program;
        let mut callers =
            program.users(&function.name).into_iter().filter(|user| *user != function.name);
        versions.old.program.function(&function.name) == Definition::Absent
            && callers.all(|user| {
                depth > 0
                    && program
                        .function(&user)
                        .known()
                        .is_some_and(|f| configures(versions, &f, depth - 1))
            })
    };
    has_setup_name(&function.name) || reads_options(versions, function) || is_new_entry()
}

fn reads_options(versions: &Both<Version<'_>>, function: &Function) -> bool {
    calls_parser(function, &[Syntax::Options, Syntax::Variable])
        || *function.name == *Module::MAIN && parses(versions, function)
}

/// Whether a function takes values from text.
fn parses(versions: &Both<Version<'_>>, function: &Function) -> bool {
    calls_parser(function, &[Syntax::Options, Syntax::Variable, Syntax::Number])
        || function.calls().any(|(call, _)| versions.new.mismatch(call).is_some())
}

fn calls_parser(function: &Function, syntaxes: &[Syntax]) -> bool {
    let mut parsed = function.callees().filter_map(|name| libc::row(name)?.parses());
    parsed.any(|syntax| syntaxes.contains(&syntax))
}

fn has_setup_name(name: &str) -> bool {
    let mut words = String::new();
    for character in identifier(name).chars() {
        words.extend(
            character.is_uppercase().then_some('_').into_iter().chain(character.to_lowercase()),
        );
    }
    words.split('_').any(|word| {
        SETUP_WORDS.contains(&word) || word.ends_with("conf") || word.ends_with("config")
    })
}
