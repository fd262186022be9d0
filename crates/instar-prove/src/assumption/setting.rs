//! *Setting*: a variable that only the new version has keeps one value.

use std::sync::Arc;

use instar_ir::{Action, BinaryOp, Expr, Function, LocalId, Name, Side, Type, identifier};

use super::draft::{Draft, Meaning};
use super::words::constant;
use crate::site::Member;

/// A variable of the new version, and its value: a number or a string literal.
#[derive(Clone, Debug, PartialEq)]
pub enum Setting {
    /// A global or a field has it whenever it is read.
    Member(Member, Expr),
    /// A variable of this W program starts with it.
    Variable(Arc<Function>, LocalId, Expr),
    /// All callers pass these for some parameters of a function, given in order.
    Parameters(Arc<Function>, Vec<(LocalId, Expr)>),
}

impl Setting {
    /// The variable that a run must start with a number, and that number.
    pub fn start(&self) -> Option<(Name, u64)> {
        match self {
            Setting::Member(Member::Global(name), value) => Some((name.clone(), value.constant()?)),
            Setting::Variable(program, local, value) => {
                Some((program.locals[local.0].name.clone(), value.constant()?))
            }
            _ => None,
        }
    }
}

impl Meaning for Setting {
    fn words(&self) -> String {
        let equation = |name: &Name, value: &Expr| match value {
            Expr::Text(_) => format!("{} is {}", identifier(name), constant(value)),
            _ => format!("{} == {}", identifier(name), constant(value)),
        };
        match self {
            Setting::Member(member, value) => equation(member.name(), value),
            Setting::Variable(program, local, value) => {
                equation(&program.locals[local.0].name, value)
            }
            Setting::Parameters(function, values) => {
                let values =
                    values.iter().map(|(id, it)| equation(&function.locals[id.0].name, it));
                let (name, values) = (identifier(&function.name), Vec::from_iter(values));
                format!("every caller of `{name}` is rebuilt to pass {}", values.join(" and "))
            }
        }
    }

    fn concerns(&self, name: &Name) -> bool {
        match self {
            Setting::Member(..) => true,
            Setting::Variable(function, ..) | Setting::Parameters(function, _) => {
                function.name == *name
            }
        }
    }

    fn edit(&self, draft: &mut Draft<'_>) {
        let Setting::Member(member, value) = self else { return };
        if draft.side == Side::New && !draft.simplifies() && value.constant().is_some() {
            for site in draft.sites() {
                let mut reads = Vec::new();
                for operand in site.operands() {
                    operand.visit(&mut |part| {
                        reads.extend(is_read(member, value.ty(), part).then(|| part.clone()))
                    });
                }
                for read in reads {
                    draft.assume(&site, read.binary(BinaryOp::Eq, value.clone()));
                }
            }
        }
    }

    fn rewrite(&self, draft: &mut Draft<'_>) {
        match self {
            _ if draft.side == Side::Old => {}
            Setting::Member(_, value) if !draft.simplifies() && value.constant().is_some() => {}
            Setting::Member(member, value) => draft.function.rewrite(|expr| {
                if is_read(member, value.ty(), expr) {
                    expr.clone_from(value);
                }
            }),
            Setting::Variable(_, local, value) => {
                draft.begin_with([Action::Assign(*local, value.clone())]);
            }
            Setting::Parameters(_, values) => {
                values.iter().rev().for_each(|(local, value)| fix_parameter(draft, *local, value));
            }
        }
    }
}

fn is_read(member: &Member, ty: Type, expr: &Expr) -> bool {
    matches!(expr, Expr::Load(read, address) if *read == ty && member.is_at(address))
}

/// Makes a parameter a local that starts with `value`.
fn fix_parameter(draft: &mut Draft<'_>, parameter: LocalId, value: &Expr) {
    let local = demote(&mut draft.function, parameter);
    draft.begin_with([Action::Assign(local, value.clone())]);
}

/// Makes a parameter an ordinary local, and gives that.
pub(super) fn demote(function: &mut Function, LocalId(index): LocalId) -> LocalId {
    let last = function.parameters - 1;
    function.locals[index..=last].rotate_left(1);
    function.parameters = last;
    function.rename_locals(|LocalId(id)| {
        LocalId(if id == index { last } else { id - usize::from(index < id && id <= last) })
    });
    LocalId(last)
}
