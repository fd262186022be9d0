//! The IR as text, for people who debug a lowering or a proof. Nothing parses it back.
//!
//! The fingerprints of accepted findings are made from the plain text of a function, which must
//! therefore never change. Only the alternate form, `{:#}`, has remarks and undefined operations.

use std::fmt::{self, Display, Formatter};

use crate::{
    Action, BinaryOp, BlockId, Call, Callee, Exit, Expr, Fault, Function, Global, LocalId, Module,
    Remark, Returns, SlotId, Type, UnaryOp,
};

impl Display for Type {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Type::Signed(bits) => write!(f, "i{bits}"),
            Type::Unsigned(bits) => write!(f, "u{bits}"),
            Type::Float(bits) => write!(f, "f{bits}"),
            Type::Pointer => f.write_str("ptr"),
        }
    }
}

impl Display for BinaryOp {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            BinaryOp::Add => "+",
            BinaryOp::Sub => "-",
            BinaryOp::Mul => "*",
            BinaryOp::Div => "/",
            BinaryOp::Rem => "%",
            BinaryOp::And => "&",
            BinaryOp::Or => "|",
            BinaryOp::Xor => "^",
            BinaryOp::Shl => "<<",
            BinaryOp::Shr => ">>",
            BinaryOp::Eq => "==",
            BinaryOp::Ne => "!=",
            BinaryOp::Lt => "<",
            BinaryOp::Le => "<=",
            BinaryOp::Gt => ">",
            BinaryOp::Ge => ">=",
        })
    }
}

/// A phrase that completes "crashes: ".
impl Display for Fault {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Fault::Division => f.write_str("a division with no result"),
            Fault::Shift => f.write_str("a shift that is negative or too long"),
            Fault::Access => f.write_str("an access through an invalid pointer"),
            Fault::Bounds { array, length } => {
                write!(f, "an index outside the {length} elements of `{array}`")
            }
            Fault::Range(variable) => write!(f, "a value that does not fit `{variable}`"),
            Fault::Label { enumeration, .. } => {
                write!(f, "an input that is no label of `{enumeration}`")
            }
            Fault::Assertion => f.write_str("a failed assertion"),
            Fault::Undefined => f.write_str("an operation with no defined result"),
        }
    }
}

impl Display for BlockId {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "b{}", self.0)
    }
}

/// A piece of code and the function, if there is one, that names its locals and slots.
struct Within<'a, T>(&'a T, Option<&'a Function>);

impl<'a, T> Within<'a, T> {
    fn part<U>(&self, part: &'a U) -> Within<'a, U> {
        Within(part, self.1)
    }
}

impl Display for Within<'_, LocalId> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let local = self.1.and_then(|function| function.locals.get(self.0.0));
        write!(f, "{}%{}", local.map_or("", |local| &local.name), self.0.0)
    }
}

impl Display for Within<'_, SlotId> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let slot = self.1.and_then(|function| function.slots.get(self.0.0));
        write!(f, "{}#{}", slot.map_or("", |slot| &slot.name), self.0.0)
    }
}

impl Display for Within<'_, Expr> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.0 {
            Expr::Const(Type::INT, value) => Type::INT.number(*value).fmt(f),
            Expr::Const(ty @ Type::Float(_), value) => write!(f, "{:?}{ty}", ty.real(*value)),
            Expr::Const(ty, value) => write!(f, "{}{ty}", ty.number(*value)),
            Expr::Named(ty, named) => write!(f, "{}={}", named.name, ty.number(named.value)),
            Expr::Local(_, local) => self.part(local).fmt(f),
            Expr::Slot(slot) => write!(f, "&{}", self.part(slot)),
            Expr::Global(name) | Expr::Function(name) => write!(f, "&{name}"),
            Expr::Text(text) => write!(f, "\"{}\"", text.escape_ascii()),
            Expr::Variadic => f.write_str("&..."),
            Expr::Load(ty, address) => write!(f, "{ty}[{}]", self.part(&**address)),
            Expr::Unary(UnaryOp::Negate, a) => write!(f, "-({})", self.part(&**a)),
            Expr::Unary(UnaryOp::Complement, a) => write!(f, "~({})", self.part(&**a)),
            Expr::Binary(op, a, b) => write!(f, "({} {op} {})", self.part(&**a), self.part(&**b)),
            Expr::Cast(ty, a) => write!(f, "{ty}({})", self.part(&**a)),
            Expr::Accessible(address, size) => {
                write!(f, "accessible({}, {})", self.part(&**address), self.part(&**size))
            }
        }
    }
}

impl Display for Within<'_, Call> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if let Some(result) = &self.0.result {
            write!(f, "{} = ", self.part(result))?;
        }
        match &self.0.callee {
            Callee::Direct(name) => write!(f, "call {name}")?,
            Callee::Indirect(target) => write!(f, "call *{}", self.part(target))?,
            Callee::Opaque(description) => write!(f, "opaque {description:?}")?,
        }
        write!(f, "({})", list(self.0.arguments.iter().map(|argument| self.part(argument))))
    }
}

impl Display for Within<'_, Action> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let show = |expr| self.part::<Expr>(expr);
        match self.0 {
            Action::Assign(local, value) => write!(f, "{} = {}", self.part(local), show(value)),
            Action::Forget(local) => write!(f, "forget {}", self.part(local)),
            Action::Store { address, value } => {
                write!(f, "{}[{}] = {}", value.ty(), show(address), show(value))
            }
            Action::Copy { to, from, size } => {
                write!(f, "copy {} bytes from {} to {}", show(size), show(from), show(to))
            }
            Action::Fill { to, byte, size } => {
                write!(f, "fill {} bytes at {} with {}", show(size), show(to), show(byte))
            }
            Action::Call(call) => self.part(call).fmt(f),
            Action::Check(condition, fault) => {
                write!(f, "check {} else {fault}", show(&condition.value))
            }
            Action::Assume(condition) => write!(f, "assume {}", show(&condition.value)),
            Action::Input(local) => write!(f, "input {}", self.part(local)),
            Action::Output(value) => write!(f, "output {}", show(value)),
            Action::Point(point) => write!(f, "point {:?} {}", point.kind, point.statement),
            Action::Remark(Remark::Renew(slot)) => write!(f, "renew {}", self.part(slot)),
            Action::Remark(Remark::Takes(cell, how)) => write!(f, "take {how:?} at {}", show(cell)),
            Action::Remark(Remark::Directive(text)) => write!(f, "under {text}"),
        }
    }
}

impl Display for Within<'_, Exit> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.0 {
            Exit::Jump(target) => write!(f, "jump {target}"),
            Exit::Branch(condition, then, otherwise) => {
                write!(f, "if {} then {then} else {otherwise}", self.part(&condition.value))
            }
            Exit::Switch(condition, cases, otherwise) => {
                let arms = cases.iter().map(|c| format!("{}: {}", self.part(&c.value), c.target));
                let tested = self.part(&condition.value);
                write!(f, "switch {tested} [{}] else {otherwise}", list(arms))
            }
            Exit::Return(Some(value)) => write!(f, "return {}", self.part(value)),
            Exit::Return(None) => f.write_str("return"),
            Exit::Unreachable => f.write_str("unreachable"),
        }
    }
}

impl Display for Expr {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        Within(self, None).fmt(f)
    }
}

impl Display for Action {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        Within(self, None).fmt(f)
    }
}

impl Display for Function {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let parameters = self.locals.iter().take(self.parameters).enumerate();
        let parameters = parameters.map(|(n, local)| format!("{}%{n}: {}", local.name, local.ty));
        let rest = self.variadic.then(|| "...".to_string());
        write!(f, "function {}({})", self.name, list(parameters.chain(rest)))?;
        match &self.returns {
            Returns::Nothing => writeln!(f)?,
            Returns::Scalar(ty) => writeln!(f, " -> {ty}")?,
            Returns::Record(size) => writeln!(f, " -> {size} bytes")?,
        }
        for (number, slot) in self.slots.iter().enumerate() {
            writeln!(f, "  slot {}#{number}: {} bytes", slot.name, slot.size)?;
        }
        for (number, block) in self.blocks.iter().enumerate() {
            writeln!(f, "{}:", BlockId(number))?;
            for action in block.statements.iter().map(|statement| &statement.action) {
                let is_fine =
                    matches!(action, Action::Remark(_) | Action::Check(_, Fault::Undefined));
                if f.alternate() || !is_fine {
                    writeln!(f, "  {}", Within(action, Some(self)))?;
                }
            }
            writeln!(f, "  {}", Within(&block.terminator.exit, Some(self)))?;
        }
        Ok(())
    }
}

impl Display for Global {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let keyword = if self.read_only { "constant" } else { "global" };
        let initial = self.initial.iter().map(|cell| format!("{}: {}", cell.offset, cell.value));
        writeln!(f, "{keyword} {}: {} bytes [{}]", self.name, self.size, list(initial))
    }
}

impl Display for Module {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.globals.values().try_for_each(|global| global.fmt(f))?;
        self.functions.values().try_for_each(|function| function.fmt(f))
    }
}

fn list(items: impl Iterator<Item = impl Display>) -> String {
    items.map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}
