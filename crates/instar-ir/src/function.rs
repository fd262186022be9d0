//! Functions: blocks of statements over locals and slots.

use std::sync::Arc;

use crate::{Attribute, BlockId, Expr, FinePrint, LocalId, Location, Name, Origin, Remark};
use crate::{Type, Words};

/// A C function or a whole W program. It starts at block 0.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Function {
    /// Its name in its [`Program`](crate::Program).
    pub name: Name,
    /// How many of the first locals are parameters. A record is passed as the address of a copy.
    pub parameters: usize,
    /// Whether more arguments may follow.
    pub variadic: bool,
    /// What it gives back.
    pub returns: Returns,
    /// Its scalar variables whose address is never taken, and its temporaries.
    pub locals: Vec<Local>,
    /// Its variables that live in memory.
    pub slots: Vec<Slot>,
    /// Its code.
    pub blocks: Vec<Block>,
    /// What its source says besides.
    pub fine_print: FinePrint,
    /// Whether it has external linkage.
    pub exported: Origin<bool>,
    /// Where it reaches the bytes of a record without the record's type.
    pub puns: Origin<Vec<Pun>>,
    /// Where its definition starts.
    pub at: Origin<Location>,
}

/// A use of a record as plain numbers, such as a cast or a copy from bytes.
#[derive(Clone, Debug)]
pub struct Pun {
    /// The name that the record's size goes by.
    pub record: Name,
    /// Where the use stands.
    pub at: Location,
}

/// What a function gives back.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Returns {
    /// No value.
    Nothing,
    /// One scalar.
    Scalar(Type),
    /// A record of this size, written through an added first parameter.
    Record(Expr),
}

/// A scalar variable. Until it is assigned its value is *missing*: arbitrary, but the same in two
/// versions that give it the same name.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Local {
    /// The name in the source; empty for a temporary.
    pub name: Name,
    /// Its type.
    pub ty: Type,
    /// For a parameter or the result of a call, the size of the data that it points to, if known.
    pub pointee: Origin<Option<u64>>,
    /// For a parameter that is the address of a copy of a record, that type as C spells it.
    pub record: Origin<Option<Name>>,
    /// For a parameter, whether it is a `restrict` pointer.
    pub restricted: Origin<bool>,
    /// For a variable of W that holds a label, all labels of its type in order.
    pub labels: Origin<Option<Arc<[Name]>>>,
}

impl Local {
    /// A local of which only the name and the type are known.
    pub fn new(name: Name, ty: Type) -> Local {
        let (pointee, record, restricted, labels) = Default::default();
        Local { name, ty, pointee, record, restricted, labels }
    }
}

/// A variable in memory, whose bytes are missing until they are written. An array of W is a slot
/// with a sign-extended 8-byte cell for each element.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Slot {
    /// The name in the source; empty for a temporary.
    pub name: Name,
    /// Its size in bytes: a constant expression.
    pub size: Expr,
}

/// Statements that run in order, and where control goes then.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Block {
    /// The statements.
    pub statements: Vec<Statement>,
    /// What follows them.
    pub terminator: Terminator,
}

/// An action and its place in the source.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Statement {
    /// What happens.
    pub action: Action,
    /// Where it was written.
    pub at: Origin<Location>,
    /// How it was written.
    pub words: Origin<Words>,
}

impl Statement {
    /// A statement for which the source has no words.
    pub fn new(action: Action, at: Origin<Location>) -> Statement {
        Statement { action, at, words: Origin::default() }
    }
}

/// What a statement does.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Action {
    /// Sets a local to a value of its type.
    Assign(LocalId, Expr),
    /// Makes a local's value missing again, as its declaration in a loop does.
    Forget(LocalId),
    /// Writes a scalar.
    Store {
        /// Where.
        address: Expr,
        /// What.
        value: Expr,
    },
    /// Copies bytes, as `memmove` does.
    Copy {
        /// The address written.
        to: Expr,
        /// The address read.
        from: Expr,
        /// How many bytes.
        size: Expr,
    },
    /// Writes one byte many times, as `memset` does.
    Fill {
        /// The address written.
        to: Expr,
        /// The byte; or a `LONG`, whose eight bytes are then repeated.
        byte: Expr,
        /// How many bytes.
        size: Expr,
    },
    /// Calls a function.
    Call(Call),
    /// Crashes unless the condition holds.
    Check(Condition, Fault),
    /// Executions in which the condition is false are not considered.
    Assume(Condition),
    /// Reads W's next input into a `LONG` local; crashes if the input has run out.
    Input(LocalId),
    /// Writes a `LONG` to W's output.
    Output(Expr),
    /// Does nothing; marks a place where a running program may be updated.
    Point(Point),
    /// Does nothing in a run; says what a proof must respect here.
    Remark(Remark),
}

/// A call.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Call {
    /// Receives a scalar result.
    pub result: Option<LocalId>,
    /// What is called.
    pub callee: Callee,
    /// The arguments, after the source language's conversions.
    pub arguments: Vec<Expr>,
}

/// What a call calls.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Callee {
    /// A function, defined in the program or outside it.
    Direct(Name),
    /// The function at an address.
    Indirect(Expr),
    /// An operation that is not modelled, such as assembly or a volatile access. It is I/O, equal
    /// only to an operation with the same description and arguments.
    Opaque(Name),
}

/// An integer or address that counts as true unless it is zero.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Condition {
    /// The value tested.
    pub value: Expr,
    /// The condition in the words of the source, such as `len > 4096`.
    pub text: Origin<Arc<str>>,
}

/// Why a check crashes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Fault {
    /// A zero divisor, or in C a quotient that does not fit.
    Division,
    /// A shift by a negative or too great distance.
    Shift,
    /// An access through a null or dangling pointer.
    Access,
    /// An index outside a declared array.
    Bounds {
        /// The array as the source names it.
        array: Name,
        /// Its number of elements.
        length: u64,
    },
    /// A value that does not fit this W variable.
    Range(Name),
    /// An input that is no label of a W enumeration.
    Label {
        /// The enumeration.
        enumeration: Name,
        /// Its labels in order.
        labels: Arc<[Name]>,
    },
    /// A failed assertion of W.
    Assertion,
    /// An operation of C with no defined result, such as a count of the leading zeros of zero.
    Undefined,
}

/// A place where a running program may be updated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Point {
    /// The front end's number for the statement that it belongs to.
    pub statement: u32,
    /// Where in that statement it lies.
    pub kind: PointKind,
}

/// Where in a statement a [`Point`] lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum PointKind {
    /// Before an input is read.
    BeforeInput,
    /// After an output is written.
    AfterOutput,
    /// Before each test of a loop's condition.
    LoopHead,
}

/// The end of a block and its place in the source.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Terminator {
    /// Where control goes.
    pub exit: Exit,
    /// Where it was written.
    pub at: Origin<Location>,
    /// How it was written.
    pub words: Origin<Words>,
}

impl Terminator {
    /// A terminator for which the source has no words.
    pub fn new(exit: Exit, at: Origin<Location>) -> Terminator {
        Terminator { exit, at, words: Origin::default() }
    }
}

/// Where control goes from a block.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Exit {
    /// To another block.
    Jump(BlockId),
    /// To the first block if the condition holds, else to the second.
    Branch(Condition, BlockId, BlockId),
    /// To the first case that matches the condition's value, else to the last block.
    Switch(Condition, Vec<Case>, BlockId),
    /// To the caller. A function that should return a scalar and has none returns a missing value.
    Return(Option<Expr>),
    /// Nowhere: it follows a call that is declared never to return. Reaching it is a crash.
    Unreachable,
}

/// One arm of a switch.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Case {
    /// A constant expression with the type of the value tested.
    pub value: Expr,
    /// Where control goes.
    pub target: BlockId,
}

impl Exit {
    /// The blocks that control can go to.
    pub fn successors(&self) -> Vec<BlockId> {
        match self {
            Exit::Jump(target) => vec![*target],
            Exit::Branch(_, then, otherwise) => vec![*then, *otherwise],
            Exit::Switch(_, cases, otherwise) => {
                let targets = cases.iter().map(|case| case.target);
                targets.chain([*otherwise]).collect()
            }
            Exit::Return(_) | Exit::Unreachable => Vec::new(),
        }
    }

    /// The same, to be changed.
    pub fn successors_mut(&mut self) -> Vec<&mut BlockId> {
        match self {
            Exit::Jump(target) => vec![target],
            Exit::Branch(_, then, otherwise) => vec![then, otherwise],
            Exit::Switch(_, cases, otherwise) => {
                cases.iter_mut().map(|case| &mut case.target).chain([otherwise]).collect()
            }
            Exit::Return(_) | Exit::Unreachable => Vec::new(),
        }
    }
}

/// Defines the shared and the mutable way to list the expressions of actions and exits.
macro_rules! operands {
    ($name:ident, $iter:ident $(, $mutable:tt)?) => {
        impl Action {
            /// The expressions that it evaluates.
            pub fn $name(&$($mutable)? self) -> Vec<&$($mutable)? Expr> {
                match self {
                    Action::Assign(_, value)
                    | Action::Output(value)
                    | Action::Remark(Remark::Takes(value, _))
                    | Action::Check(Condition { value, .. }, _)
                    | Action::Assume(Condition { value, .. }) => vec![value],
                    Action::Store { address, value } => vec![address, value],
                    Action::Copy { to, from, size } => vec![to, from, size],
                    Action::Fill { to, byte, size } => vec![to, byte, size],
                    Action::Call(Call { callee: Callee::Indirect(target), arguments, .. }) => {
                        arguments.$iter().chain([target]).collect()
                    }
                    Action::Call(Call { arguments, .. }) => arguments.$iter().collect(),
                    Action::Forget(_) | Action::Input(_) | Action::Point(_) => Vec::new(),
                    Action::Remark(Remark::Renew(_) | Remark::Directive(_)) => Vec::new(),
                }
            }
        }

        impl Exit {
            /// The expressions that it evaluates.
            pub fn $name(&$($mutable)? self) -> Vec<&$($mutable)? Expr> {
                match self {
                    Exit::Branch(Condition { value, .. }, ..) | Exit::Return(Some(value)) => {
                        vec![value]
                    }
                    Exit::Switch(Condition { value, .. }, cases, _) => {
                        let cases = cases.$iter().map(|Case { value, .. }| value);
                        cases.chain([value]).collect()
                    }
                    Exit::Jump(_) | Exit::Return(None) | Exit::Unreachable => Vec::new(),
                }
            }
        }
    };
}

operands!(operands, iter);
operands!(operands_mut, iter_mut, mut);

impl Action {
    /// The local that it writes.
    pub fn target(&self) -> Option<LocalId> {
        match self {
            Action::Assign(local, _) | Action::Forget(local) | Action::Input(local) => Some(*local),
            Action::Call(call) => call.result,
            _ => None,
        }
    }
}

impl Function {
    /// All statements, block by block.
    pub fn statements(&self) -> impl Iterator<Item = &Statement> {
        self.blocks.iter().flat_map(|block| &block.statements)
    }

    /// Its attributes that `other` lacks, or has fewer of.
    pub fn attributes_beyond<'a>(
        &'a self,
        other: &'a Function,
    ) -> impl Iterator<Item = &'a Attribute> {
        let (own, others) = (&self.fine_print.attributes, &other.fine_print.attributes);
        let count = |all: &[Attribute], one| all.iter().filter(|&it| it == one).count();
        own.iter().filter(move |&attribute| count(own, attribute) > count(others, attribute))
    }

    /// All calls, with their places.
    pub fn calls(&self) -> impl Iterator<Item = (&Call, &Location)> {
        self.statements().filter_map(|statement| match &statement.action {
            Action::Call(call) => Some((call, &*statement.at)),
            _ => None,
        })
    }

    /// The name of the callee in each direct call.
    pub fn callees(&self) -> impl Iterator<Item = &Name> {
        self.calls().filter_map(|(call, _)| match &call.callee {
            Callee::Direct(name) => Some(name),
            _ => None,
        })
    }

    /// Shows `visitor` every expression and subexpression, with its place.
    pub fn visit<'a>(&'a self, mut visitor: impl FnMut(&'a Expr, &'a Location)) {
        let mut show = |operands: Vec<&'a Expr>, at: &'a Location| {
            for operand in operands {
                operand.visit(&mut |expr| visitor(expr, at));
            }
        };
        show(self.slots.iter().map(|slot| &slot.size).collect(), &self.at);
        for Block { statements, terminator } in &self.blocks {
            for statement in statements {
                show(statement.action.operands(), &statement.at);
            }
            show(terminator.exit.operands(), &terminator.at);
        }
    }

    /// Makes each read and write of a local one of the local that `rename` gives for it.
    pub fn rename_locals(&mut self, rename: impl Fn(LocalId) -> LocalId) {
        self.rewrite(|expr| {
            if let Expr::Local(_, id) = expr {
                *id = rename(*id);
            }
        });
        for statement in self.blocks.iter_mut().flat_map(|block| &mut block.statements) {
            match &mut statement.action {
                Action::Assign(id, _) | Action::Forget(id) | Action::Input(id) => *id = rename(*id),
                Action::Call(call) => call.result = call.result.map(&rename),
                _ => {}
            }
        }
    }

    /// Lets `edit` change every expression, innermost first.
    pub fn rewrite(&mut self, mut edit: impl FnMut(&mut Expr)) {
        if let Returns::Record(size) = &mut self.returns {
            size.rewrite(&mut edit);
        }
        for slot in &mut self.slots {
            slot.size.rewrite(&mut edit);
        }
        for Block { statements, terminator } in &mut self.blocks {
            let operands = statements.iter_mut().flat_map(|s| s.action.operands_mut());
            for operand in operands.chain(terminator.exit.operands_mut()) {
                operand.rewrite(&mut edit);
            }
        }
    }
}
