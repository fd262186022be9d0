//! The tests that look new. This is a guess from their shapes; the audit of a proof decides by
//! meaning whether a check is new.

use std::hash::{Hash, Hasher};

use instar_ir::{Action, BinaryOp, BlockId, Both, Call, Callee, Condition, Exit, Expr, Function};
use instar_ir::{Language, Side, Type, bare};
use instar_prove::assumption::Holds;
use instar_prove::summary::flow::landing;
use instar_prove::{Member, Site};
use rustc_hash::FxHasher;

use crate::classes::scope::Scope;
use crate::classes::shape::{Detail, exact_shape, shape, surplus};

/// A condition that a version branches on, or in W checks.
#[derive(Clone, Copy)]
pub(super) struct Test<'s> {
    pub(super) site: &'s Site,
    pub(super) condition: &'s Condition,
}

impl Test<'_> {
    /// Where control goes if it holds and if not; `None` for a check that crashes.
    pub(super) fn targets(&self) -> Option<[BlockId; 2]> {
        self.site.exit()?.successors().try_into().ok()
    }

    /// That it never goes to the one of its targets that `fails`.
    pub(super) fn never_fires(&self, fails: impl Fn(BlockId) -> bool) -> Option<Holds> {
        let [then, otherwise] = self.targets()?.map(fails);
        (then != otherwise).then(|| Holds::Branch(self.site.clone(), otherwise))
    }

    /// Its loose shape if each new variable were a literal, as it is where a limit became a setting.
    fn shape_with_settings_fixed(&self, scope: &Scope<'_>) -> u64 {
        let mut condition = self.condition.clone();
        condition.value.rewrite(&mut |part| match part {
            Expr::Load(ty, address) if Member::at(address).is_some_and(|it| scope.is_new(&it)) => {
                *part = Expr::Const(*ty, 1);
            }
            _ => {}
        });
        Test { condition: &condition, ..*self }.shape(Detail::Loose)
    }

    /// A test of a call's result is known by the callee too.
    fn shape(&self, detail: Detail) -> u64 {
        let mut hasher = FxHasher::default();
        shape(&plain(&self.condition.value), detail).hash(&mut hasher);
        if let Some(Action::Call(Call {
            callee: Callee::Direct(name), result: Some(result), ..
        })) = self.site.action_before()
            && self.site.reads(*result)
        {
            name.hash(&mut hasher);
        }
        hasher.finish()
    }

    /// Its shape, and the names of the locals that it reads.
    fn named_shape(&self) -> u64 {
        let mut hasher = FxHasher::default();
        self.shape(Detail::Exact).hash(&mut hasher);
        self.condition.value.visit(&mut |part| {
            if let Expr::Local(_, id) = part {
                self.site.function.locals[id.0].name.hash(&mut hasher);
            }
        });
        hasher.finish()
    }
}

/// A test in one form for all that part the same values, whichever way they branch.
fn plain(test: &Expr) -> Expr {
    use BinaryOp::{Eq, Ge, Gt, Le, Lt, Ne};
    let Expr::Binary(op, a, b) = bare(test) else { return test.clone() };
    let (a, b) = (Expr::clone(a), Expr::clone(b));
    match (op, a.constant(), b.constant().filter(|_| !b.ty().is_float())) {
        (Eq | Ne, _, Some(0)) => plain(&a),
        (Eq | Ne, Some(_), None) => plain(&b.binary(Eq, a)),
        (Lt | Ge, Some(_), None) if !a.ty().is_float() => plain(&b.binary(Gt, a)),
        (Le | Gt, _, Some(limit)) => a.binary(Lt, Expr::int(b.ty(), b.ty().number(limit) + 1)),
        (Le | Gt, ..) => b.binary(Lt, a),
        (Ge, ..) => a.binary(Lt, b),
        _ => test.clone(),
    }
}

/// The tests that the old version no longer has, and those that the new one adds. One that stands
/// in for an old test with another limit is not among those: it changes what the old one did.
pub(super) fn changed_tests<'s>(scope: &'s Scope<'_>) -> Both<Vec<Test<'s>>> {
    let Both { mut old, mut new } = Both::from_fn(|side| tests(scope, side));
    let exact = |test: &Test<'_>| test.shape(Detail::Exact);
    let added = surplus(old.iter().map(exact), new.iter().map(exact));
    let named = surplus(old.iter().map(Test::named_shape), new.iter().map(Test::named_shape));
    let gone = old.iter().filter(|test| added[&exact(test)] < 0);
    let gone: Vec<_> = gone.map(|test| test.shape(Detail::Loose)).collect();
    new.retain(|test| {
        added[&exact(test)] > 0
            && named[&test.named_shape()] > 0
            && !gone.contains(&test.shape(Detail::Loose))
            && (gone.is_empty() || !gone.contains(&test.shape_with_settings_fixed(scope)))
    });
    old.retain(|test| named[&test.named_shape()] < 0);
    Both { old, new }
}

pub(super) fn tests<'s>(scope: &'s Scope<'_>, side: Side) -> Vec<Test<'s>> {
    let test = |site: &'s Site| match (site.exit(), site.action()) {
        (Some(Exit::Branch(condition, ..)), _) => Some(Test { site, condition }),
        (_, Some(Action::Check(condition, _))) if scope.language() == Language::W => {
            Some(Test { site, condition })
        }
        _ => None,
    };
    let tests = scope.sites(side).filter_map(test);
    tests.filter(|test| test.condition.value.constant().is_none()).collect()
}

/// Whether a check is the wrong way round: only a null pointer passes, to a call that needs one.
pub(super) fn goes_on_with_null(scope: &Scope<'_>, check: &Holds) -> bool {
    let (Some(passes), Some([target, _])) = (check.formula(), check.targets()) else {
        return false;
    };
    let (pointer, function) = (plain(&passes), &check.site().function);
    let Expr::Local(Type::Pointer, id) = pointer else { return false };
    let actions = actions_on(function, straight_path(function, target));
    passes.evaluate(&mut |_| Some(0)).is_some_and(|truth| truth != 0)
        && actions.take_while(|action| action.target() != Some(id)).any(|action| {
            let Action::Call(Call { callee: Callee::Direct(name), arguments, .. }) = action else {
                return false;
            };
            let needed = scope.versions.new.dereferences(name);
            needed.into_iter().any(|index| arguments.get(index) == Some(&pointer))
        })
}

/// That an `else` or a `default` is never taken, where it `fails` and the old version had none.
pub(super) fn new_defaults(scope: &Scope<'_>, fails: impl Fn(Site) -> bool) -> Vec<Holds> {
    let key = |site: &Site| {
        (site.function.name.clone(), Vec::from_iter(site.operands().into_iter().map(exact_shape)))
    };
    let open = Both::from_fn(|side| {
        let open = scope.exits(side).filter(|(site, exit)| falls_through(&site.function, exit));
        open.map(|(site, _)| key(site))
    });
    // A test may be made several times, with an `else` in just some places.
    let closed = surplus(open.new, open.old);
    let propose = |(site, exit): (&Site, &Exit)| {
        let (check, otherwise) = match *exit {
            Exit::Branch(_, _, otherwise) => (Holds::Branch(site.clone(), true), otherwise),
            Exit::Switch(_, _, otherwise) => (Holds::Case(site.clone()), otherwise),
            _ => return None,
        };
        let was_open = closed.get(&key(site)).is_some_and(|&count| count > 0);
        let is_closed = was_open && !falls_through(&site.function, exit);
        (is_closed && fails(site.entering(otherwise))).then_some(check)
    };
    scope.exits(Side::New).filter_map(propose).collect()
}

/// Whether a branch has no `else`, or a switch no `default`: it goes on as after its first arm.
fn falls_through(function: &Function, exit: &Exit) -> bool {
    let [first, .., otherwise] = exit.successors()[..] else { return false };
    straight_path(function, first).contains(&landing(function, otherwise))
}

/// The blocks from `block` on, up to the first that does not simply jump.
pub(super) fn straight_path(function: &Function, block: BlockId) -> Vec<BlockId> {
    let next = |block: &BlockId| match function.blocks[block.0].terminator.exit {
        Exit::Jump(next) => Some(next),
        _ => None,
    };
    std::iter::successors(Some(block), next).take(8).collect()
}

/// What these blocks do.
pub(super) fn actions_on(function: &Function, path: Vec<BlockId>) -> impl Iterator<Item = &Action> {
    path.into_iter().flat_map(|block| &function.blocks[block.0].statements).map(|it| &it.action)
}
