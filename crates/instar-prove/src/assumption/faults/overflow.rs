//! The arithmetic of the old version does not overflow.

use std::sync::Arc;

use instar_ir::{
    Action, BinaryOp, Both, Exit, Expr, Fault, Function, Global, Local, LocalId, Name,
};
use instar_ir::{Returns, Side, Statement, Type, address_root, identifier};

use super::exact::{exactness, is_integer, is_wider, naturalness};
use crate::assumption::draft::{Draft, Meaning, Versions, assume};
use crate::assumption::words::place;
use crate::site::{Member, Site};

/// Arithmetic of the old version that loses nothing.
#[derive(Clone, Debug, PartialEq)]
pub enum NoOverflow {
    /// The signed operations at a site. They wrap here, but C leaves that undefined.
    Signed(Site),
    /// The operations at a site that have one of these operators and fewer than 64 bits.
    Operations(Site, Vec<BinaryOp>),
    /// The same operations, where they are signed and are now unsigned: no operand is negative.
    Natural(Site, Vec<BinaryOp>),
    /// All that is computed with something that is wider now.
    Holder {
        /// What is wider.
        holder: Holder,
        /// Its two types.
        types: Both<Type>,
        /// The functions whose arithmetic is meant.
        functions: Vec<Name>,
    },
    /// The parameters and the result of a function, where they are wider now.
    Signature(Both<Arc<Function>>),
}

/// Something that holds integers.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Holder {
    /// A local.
    Local(Name),
    /// The elements of an array of W.
    Cells(Name),
    /// A global or a field.
    Member(Member),
}

impl Holder {
    /// What the source calls it.
    pub fn name(&self) -> &str {
        match self {
            Holder::Local(name) | Holder::Cells(name) => identifier(name),
            Holder::Member(member) => identifier(member.name()),
        }
    }
}

impl NoOverflow {
    /// What is assumed at a site of the old version.
    pub fn conditions(&self, site: &Site) -> Vec<Expr> {
        let is_narrow = |expr: &Expr| is_integer(expr.ty()) && expr.ty().bits() < 64;
        let operands = site.operands();
        match self {
            NoOverflow::Signed(own) if own == site => exactness(&operands, |expr| {
                expr.ty().is_signed()
                    && !matches!(expr, Expr::Cast(..) | Expr::Binary(BinaryOp::Shl, ..))
            }),
            NoOverflow::Operations(own, operators) if own == site => exactness(&operands, |expr| {
                is_narrow(expr) && matches!(expr, Expr::Binary(op, ..) if operators.contains(op))
            }),
            NoOverflow::Natural(own, operators) if own == site => naturalness(&operands, operators),
            NoOverflow::Holder { holder, functions, types }
                if functions.contains(&site.function.name)
                    && holders(site).iter().any(|(held, _)| held == holder) =>
            {
                exactness(&operands, |expr| is_narrow(expr) && !cuts_below(expr, types.old))
            }
            NoOverflow::Signature(functions)
                if matches!(site.exit(), Some(Exit::Return(_)))
                    && wider_result(functions).is_some()
                    && let Returns::Scalar(old) = functions.old.returns =>
            {
                exactness(&operands, |expr| !cuts_below(expr, old))
            }
            _ => Vec::new(),
        }
    }

    /// The assumption about a function's signature, if any of it is wider.
    pub fn of_signature(functions: &Both<Arc<Function>>) -> Option<NoOverflow> {
        let is_wider = !wider_parameters(functions).is_empty() || wider_result(functions).is_some();
        is_wider.then(|| NoOverflow::Signature(functions.clone()))
    }
}

impl Meaning for NoOverflow {
    fn words(&self) -> String {
        match self {
            NoOverflow::Signed(site) => {
                format!("no signed overflow at {}, where it is undefined", place(site))
            }
            NoOverflow::Operations(site, _) => {
                format!("the arithmetic at {} never overflowed", place(site))
            }
            NoOverflow::Natural(site, _) => {
                format!("the arithmetic at {} never had a negative operand", place(site))
            }
            NoOverflow::Holder { holder, types, .. } => format!(
                "`{}`, and what is computed with it, never overflowed its {} bits",
                holder.name(),
                types.old.bits()
            ),
            NoOverflow::Signature(functions) => format!(
                "callers of `{}` are rebuilt, and its values still fit the old types",
                identifier(&functions.old.name)
            ),
        }
    }

    fn concerns(&self, function: &Name) -> bool {
        match self {
            NoOverflow::Signed(site)
            | NoOverflow::Operations(site, _)
            | NoOverflow::Natural(site, _) => site.function.name == *function,
            NoOverflow::Holder { holder: Holder::Member(_), .. } => true,
            NoOverflow::Holder { functions, .. } => functions.contains(function),
            NoOverflow::Signature(functions) => functions.old.name == *function,
        }
    }

    fn edit(&self, draft: &mut Draft<'_>) {
        let sites = match self {
            _ if draft.side == Side::New => return,
            NoOverflow::Signed(site)
            | NoOverflow::Operations(site, _)
            | NoOverflow::Natural(site, _) => vec![site.clone()],
            _ => draft.sites(),
        };
        for site in sites {
            match (self, site.action()) {
                (NoOverflow::Holder { holder, .. }, Some(Action::Check(_, Fault::Range(_))))
                    if holders(&site).iter().any(|(held, _)| held == holder) =>
                {
                    draft.trust(&site)
                }
                _ => self.conditions(&site).into_iter().for_each(|it| draft.assume(&site, it)),
            }
        }
    }

    fn rewrite(&self, draft: &mut Draft<'_>) {
        match self {
            _ if draft.side == Side::New => {}
            NoOverflow::Holder { holder: Holder::Member(member), types, .. } => {
                widen_in_memory(&mut draft.function, member, types.old, types.new);
            }
            NoOverflow::Signature(functions) => {
                for (parameter, wide) in wider_parameters(functions) {
                    widen_parameter(draft, parameter, wide);
                }
                wider_result(functions).inspect(|&wide| widen_result(&mut draft.function, wide));
            }
            _ => {}
        }
    }

    fn rewrite_global(&self, _: Versions<'_>, side: Side, global: &mut Arc<Global>) {
        // Functions see the global as it was written; only its own proof has none.
        if let NoOverflow::Holder { holder: Holder::Member(member), types, functions } = self
            && (side, member.name(), global.scalar) == (Side::Old, &global.name, Some(types.old))
            && functions.is_empty()
        {
            let global = Arc::make_mut(global);
            global.size = Expr::Const(Type::SIZE, types.new.bytes());
            global.initial.iter_mut().for_each(|it| it.value = it.value.clone().cast(types.new));
        }
    }

    fn objection(&self, written: Versions<'_>) -> Option<String> {
        let NoOverflow::Holder { holder, types, .. } = self else { return None };
        let (name, program) = (holder.name(), written.new.program);
        if !is_wider(types.old, types.new) {
            return Some(format!("`{name}` no longer holds all its old values"));
        }
        let Holder::Member(member) = holder else { return None };
        let at = program.users(member.name()).iter().find_map(|user| {
            let table = program.global(user).known();
            let points_to_it = |table: &Arc<Global>| {
                table.initial.iter().any(|it| it.value.contains(&|part| member.is_at(part)))
            };
            let in_table = table.filter(points_to_it).map(|table| table.at.0.clone());
            in_table.or_else(|| member.escapes_in(&program.function(user).known()?))
        })?;
        Some(format!("`{name}` is wider, and what gets its address at {at} may not know"))
    }
}

/// Whether an expression is a conversion to fewer bits than a type has. What that loses is not
/// lost by the type.
fn cuts_below(expr: &Expr, ty: Type) -> bool {
    matches!(expr, Expr::Cast(to, _) if to.bits() < ty.bits())
}

/// What an expression reads, and as which type.
fn holder(function: &Function, expr: &Expr) -> Option<(Holder, Type)> {
    match expr {
        Expr::Local(ty, id) => Some(function.locals[id.0].name.clone())
            .filter(|name| !name.is_empty())
            .map(|name| (Holder::Local(name), *ty)),
        Expr::Cast(ty, cell) if ty.bits() < 64 => holder(function, cell)
            .filter(|(holder, _)| matches!(holder, Holder::Cells(_)))
            .map(|(holder, _)| (holder, *ty)),
        Expr::Load(ty, address) => match (Member::at(address), address_root(address)) {
            (Some(member), _) => Some((Holder::Member(member), *ty)),
            (None, Expr::Slot(slot)) if *ty == Type::LONG => {
                Some((Holder::Cells(function.slots[slot.0].name.clone()), *ty))
            }
            _ => None,
        },
        _ => None,
    }
}

/// What a site reads, writes or checks the range of.
pub fn holders(site: &Site) -> Vec<(Holder, Type)> {
    let function = &site.function;
    let written = match site.action() {
        Some(Action::Store { address, value }) => Some(address.clone().load(value.ty())),
        action => {
            action.and_then(Action::target).map(|id| Expr::Local(function.locals[id.0].ty, id))
        }
    };
    let mut found: Vec<_> = written.iter().filter_map(|place| holder(function, place)).collect();
    for operand in site.operands() {
        operand.visit(&mut |expr| found.extend(holder(function, expr)));
    }
    if let Some(Action::Check(_, Fault::Range(name))) = site.action() {
        found.extend([Holder::Local, Holder::Cells].map(|it| (it(name.clone()), Type::LONG)));
    }
    found
}

/// Makes a function keep `member` in memory as a `new`, which always holds a value of `old`.
fn widen_in_memory(function: &mut Function, member: &Member, old: Type, new: Type) {
    let is_member = |address: &Expr| member.is_at(address);
    let reads = |operands: Vec<&Expr>| {
        let mut fits = Vec::new();
        operands.into_iter().for_each(|operand| {
            operand.visit(&mut |expr| match expr {
                Expr::Load(ty, address) if *ty == old && is_member(address) => {
                    let wide = Expr::clone(address).load(new);
                    fits.push(assume(wide.clone().cast(old).cast(new).binary(BinaryOp::Eq, wide)));
                }
                _ => {}
            })
        });
        fits
    };
    for block in &mut function.blocks {
        for mut statement in std::mem::take(&mut block.statements) {
            let at = statement.at.clone();
            block.statements.extend(
                reads(statement.action.operands())
                    .into_iter()
                    .map(|action| Statement::new(action, at.clone())),
            );
            match &mut statement.action {
                Action::Store { address, value } if is_member(address) => {
                    *value = value.clone().cast(new)
                }
                _ => {}
            }
            block.statements.push(statement);
        }
        let at = &block.terminator.at;
        block.statements.extend(
            reads(block.terminator.exit.operands())
                .into_iter()
                .map(|action| Statement::new(action, at.clone())),
        );
    }
    function.rewrite(|expr| match expr {
        Expr::Load(ty, address) if *ty == old && is_member(address) => {
            *expr = Expr::clone(address).load(new).cast(old)
        }
        _ => {}
    });
}

fn wider_parameters(Both { old, new }: &Both<Arc<Function>>) -> Vec<(LocalId, Type)> {
    let pairs = old.locals[..old.parameters].iter().zip(&new.locals[..new.parameters]).enumerate();
    let wider = pairs.filter(|(_, (old, new))| is_wider(old.ty, new.ty));
    wider.map(|(index, (_, new))| (LocalId(index), new.ty)).collect()
}

fn wider_result(functions: &Both<Arc<Function>>) -> Option<Type> {
    match (&functions.old.returns, &functions.new.returns) {
        (Returns::Scalar(old), Returns::Scalar(new)) if is_wider(*old, *new) => Some(*new),
        _ => None,
    }
}

/// The parameter takes the wide type, and a new local takes its place in the code.
fn widen_parameter(draft: &mut Draft<'_>, parameter: LocalId, wide: Type) {
    let locals = &mut draft.function.locals;
    let (narrow, name) = (LocalId(locals.len()), locals[parameter.0].name.clone());
    let old = std::mem::replace(&mut locals[parameter.0], Local::new(name, wide));
    let (passed, ty) = (Expr::Local(wide, parameter), old.ty);
    locals.push(old);
    draft.function.rename_locals(|id| if id == parameter { narrow } else { id });
    let fits = passed.clone().cast(ty).cast(wide).binary(BinaryOp::Eq, passed.clone());
    draft.begin_with([assume(fits), Action::Assign(narrow, passed.cast(ty))]);
}

fn widen_result(function: &mut Function, wide: Type) {
    function.returns = Returns::Scalar(wide);
    for block in &mut function.blocks {
        if let Exit::Return(Some(result)) = &mut block.terminator.exit {
            *result = result.clone().cast(wide);
        }
    }
}
