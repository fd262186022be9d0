//! The small typed language that both C and W lower to.
//!
//! A [`Function`] is a control-flow graph over mutable scalar [`Local`]s and one byte-addressed,
//! little-endian memory. An [`Expr`] is pure and total; everything that can fail or be observed is
//! a [`Statement`]. A [`Program`] hands out definitions on demand, so that work follows a change
//! and not the size of a tree.

mod arithmetic;
mod expr;
mod fine_print;
mod function;
pub mod libc;
mod packing;
mod print;
mod program;
mod pure;
mod release;
pub mod run;
mod sides;
mod types;
mod words;

pub use expr::{BinaryOp, Expr, Named, NamedKind, UnaryOp, address_root, array_name, bare};
pub use fine_print::{
    Alignment, Attribute, Automatic, FinePrint, Footprint, Force, Holder, Passing, Remark,
    Unordered,
};
pub use function::{
    Action, Block, Call, Callee, Case, Condition, Exit, Fault, Function, Local, Point, PointKind,
    Pun, Returns, Slot, Statement, Terminator,
};
pub use packing::Packing;
pub use program::{Definition, Exposure, Global, Initial, Language, Module, Program};
pub use pure::PureFunction;
pub use release::Release;
pub use sides::{Both, Side};
pub use types::{BlockId, LocalId, Location, Name, Origin, SlotId, Type, identifier};
pub use words::{Binding, Phrase, Sentence, Visible, Words};
