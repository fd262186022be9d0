//! Which strings are text for people.

use instar_ir::libc::{self, Channel, Fact, Gives, Parameter};
use instar_ir::{
    Action, Call, Callee, Definition, Exit, Expr, Function, LocalId, Type, address_root, bare,
    identifier,
};
use instar_prove::callees::{DEPTH, is_own, stream};

use super::Version;

impl Version<'_> {
    /// Whether an argument of a call is only shown to people.
    pub(crate) fn shows(&self, call: &Call, index: usize) -> bool {
        self.shows_within(call, index, DEPTH)
    }

    /// Whether the string that `carrier`, a local or the address of a variable, holds or points
    /// to is shown to people and used for nothing else in `function`.
    pub(crate) fn only_shows(&self, function: &Function, carrier: &Expr) -> bool {
        self.carries_message(function, carrier, DEPTH)
    }

    /// Whether a function of the program is seen to do something else with a text than show it: it
    /// hands it to the C library as a name, a command or the content of a file.
    pub(crate) fn puts_to_use(&self, call: &Call, index: usize) -> bool {
        self.puts_to_use_within(call, index, DEPTH / 2)
    }

    fn puts_to_use_within(&self, call: &Call, index: usize, depth: u8) -> bool {
        let Callee::Direct(name) = &call.callee else { return false };
        if let Some(row) = self.row(name) {
            return row.parameter(index) == Parameter::Path
                || row.gives == Gives::Order
                || row.has(Fact::StartsProgram)
                || row.channel() == Some(Channel::ToStream) && stream(name, call).is_none();
        }
        let is_text = |it: &Expr| matches!(bare(it), Expr::Local(_, id) if id.0 == index);
        let function =
            self.program.function(name).known().filter(|it| depth > 0 && index < it.parameters);
        function.iter().flat_map(|function| function.calls()).any(|(inner, _)| {
            let position = inner.arguments.iter().position(is_text);
            position.is_some_and(|position| self.puts_to_use_within(inner, position, depth - 1))
        })
    }

    fn shows_within(&self, call: &Call, index: usize, depth: u8) -> bool {
        let Callee::Direct(name) = &call.callee else { return false };
        let declared = [&self.options.message_functions, &self.options.log_functions];
        declared.iter().any(|names| names.contains(identifier(name)))
            || match self.program.function(name) {
                Definition::Absent => libc::row(name).is_some_and(|row| {
                    let is_seen = match row.channel() {
                        Some(Channel::Stdout | Channel::Stderr | Channel::Journal) => true,
                        Some(Channel::ToStream) => stream(name, call).is_some(),
                        Some(Channel::ToFd) | None => false,
                    };
                    is_seen
                        && row.printed().is_some_and(|text| index >= text)
                        && row.stream() != Some(index)
                }),
                Definition::Known(function) if depth > 0 => {
                    let shown = self.shown.get(name, depth, || {
                        let parameters = (0..function.parameters)
                            .map(|id| Expr::Local(function.locals[id].ty, LocalId(id)));
                        parameters
                            .map(|parameter| self.carries_message(&function, &parameter, depth - 1))
                            .collect()
                    });
                    let further = || shown.last().filter(|_| passes_list_with_format(&function));
                    shown.get(index).or_else(further).is_some_and(|&shown| shown)
                }
                _ => false,
            }
    }

    fn carries_message(&self, function: &Function, carrier: &Expr, depth: u8) -> bool {
        let mentions = |expr: &Expr| expr.contains(&|part| part == carrier);
        let is_carrier = |expr: &Expr| match address_root(bare(expr)) {
            Expr::Load(Type::Pointer, place) if matches!(carrier, Expr::Global(_)) => {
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
                // The result of printing tells the length of the text.
                Action::Call(Call { result: Some(result), .. })
                    if is_computed_with(function, *result, depth < DEPTH) =>
                {
                    return false;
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
        let formats = call.result.is_none() && self.row_of(call)?.has(Fact::Composes);
        call.arguments.first().filter(|buffer| formats && is_own(buffer)).map(address_root)
    }
}

/// Whether a local is used for more than a test, or if it `may_be_returned`, than that and a return.
fn is_computed_with(function: &Function, local: LocalId, may_be_returned: bool) -> bool {
    let reads = |operands: Vec<&Expr>| {
        operands.iter().any(|operand| {
            operand.contains(&|part| matches!(part, Expr::Local(_, id) if *id == local))
        })
    };
    let mut exits = function.blocks.iter().map(|block| &block.terminator.exit);
    function.statements().any(|statement| reads(statement.action.operands()))
        || !may_be_returned
            && exits.any(|exit| matches!(exit, Exit::Return(_)) && reads(exit.operands()))
}

/// Whether a function hands its further arguments on with its last parameter, as to `vprintf`.
fn passes_list_with_format(function: &Function) -> bool {
    let is_format =
        |expr: &Expr| matches!(bare(expr), Expr::Local(_, id) if id.0 + 1 == function.parameters);
    function.calls().any(|(call, _)| {
        call.arguments.windows(2).any(|pair| is_format(&pair[0]) && is_own(&pair[1]))
    })
}
