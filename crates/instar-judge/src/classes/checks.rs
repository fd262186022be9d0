//! Finding new checks, for the two classes that assume them not to fire.

use std::hash::{Hash, Hasher};

use instar_ir::{Action, BinaryOp, BlockId, Both, Call, Callee, Condition, Exit, Expr, Function};
use instar_ir::{Language, Side, Type, bare};
use instar_prove::summary::flow::landing;
use rustc_hash::FxHasher;

use super::scope::{Detail, Member, Scope, Site, exact_shape, shape, surplus};
use super::view::{Edit, assume};
use super::{Class, Proposal};

/// A condition that a version branches on or checks.
pub(super) struct Test<'s> {
    pub(super) site: Site,
    pub(super) function: &'s Function,
    pub(super) condition: &'s Condition,
    /// Where control goes if it holds and if not; `None` for a check that crashes.
    pub(super) targets: Option<[BlockId; 2]>,
}

impl Test<'_> {
    /// Its loose shape if each new variable were a literal, as it is where a limit became a setting.
    fn shape_with_settings_fixed(&self, scope: &Scope<'_>) -> u64 {
        let is_new = |expr: &Expr| match expr {
            Expr::Load(_, address) => {
                Member::at(address).is_some_and(|member| scope.is_new(&member))
            }
            _ => false,
        };
        let mut condition = self.condition.clone();
        condition.value.rewrite(&mut |part| {
            if is_new(part) {
                *part = Expr::Const(part.ty(), 1);
            }
        });
        Test { condition: &condition, site: self.site.clone(), ..*self }.shape(Detail::Loose)
    }

    /// A test of a call's result is known by the callee too.
    fn shape(&self, detail: Detail) -> u64 {
        let mut hasher = FxHasher::default();
        shape(&plain(&self.condition.value), detail).hash(&mut hasher);
        let before = &self.function.blocks[self.site.block].statements[..self.site.index];
        if let Some(Action::Call(call)) = before.last().map(|statement| &statement.action)
            && let Callee::Direct(name) = &call.callee
            && self
                .condition
                .value
                .contains(&|part| matches!(part, Expr::Local(_, id) if call.result == Some(*id)))
        {
            name.hash(&mut hasher);
        }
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

/// The tests that the new version adds. One that stands in for an old test with another limit is
/// no new check: it changes what the old one did.
pub(super) fn new_tests<'s>(scope: &'s Scope<'_>) -> Vec<Test<'s>> {
    let tests = Both::from_fn(|side| tests(scope, side));
    let shapes = tests.map(|tests| tests.iter().map(|test| test.shape(Detail::Exact)));
    let added = surplus(shapes.old, shapes.new);
    let gone = tests.old.iter().filter(|test| added[&test.shape(Detail::Exact)] < 0);
    let gone: Vec<_> = gone.map(|test| test.shape(Detail::Loose)).collect();
    let is_new = |test: &Test<'_>| {
        added[&test.shape(Detail::Exact)] > 0
            && !gone.contains(&test.shape(Detail::Loose))
            && (gone.is_empty() || !gone.contains(&test.shape_with_settings_fixed(scope)))
    };
    tests.new.into_iter().filter(is_new).collect()
}

fn tests<'s>(scope: &'s Scope<'_>, side: Side) -> Vec<Test<'s>> {
    let branches = scope.exits(side).filter_map(|(site, function, exit)| match exit {
        Exit::Branch(condition, then, otherwise) => {
            Some(Test { site, function, condition, targets: Some([*then, *otherwise]) })
        }
        _ => None,
    });
    let checks = scope.statements(side).filter_map(|(site, function, action)| match action {
        Action::Check(condition, _) if scope.language() == Language::W => {
            Some(Test { site, function, condition, targets: None })
        }
        _ => None,
    });
    branches.chain(checks).filter(|test| test.condition.value.constant().is_none()).collect()
}

/// Proposes that a branch never goes to the one of its targets that `fails`.
pub(super) fn never_fires<'a>(
    scope: &Scope<'_>,
    class: Class,
    test: &Test<'_>,
    fails: impl Fn(BlockId) -> bool,
) -> Option<Proposal<'a>> {
    let [then, otherwise] = test.targets?;
    let (value, text) = (test.condition.value.clone(), &**test.condition.text);
    let (passes, text, target) = match (fails(then), fails(otherwise)) {
        (true, false) => (
            value.clone().binary(BinaryOp::Eq, Expr::Const(value.ty(), 0)),
            negation(text),
            otherwise,
        ),
        (false, true) => (value, text.into(), then),
        _ => return None,
    };
    if goes_on_with_null(scope, test.function, &passes, target) {
        return None;
    }
    let edits = [
        Edit::insert(&test.site, assume(passes)),
        Edit::redirect(&test.site, move |exit| *exit = Exit::Jump(target)),
    ];
    Some(
        Proposal::new(class, format!("{text} at {}", test.site.at))
            .at(Side::New, &test.site.at)
            .with(edits),
    )
}

/// Whether a check is the wrong way round: only a null pointer `passes`, to a call that needs one.
fn goes_on_with_null(
    scope: &Scope<'_>,
    function: &Function,
    passes: &Expr,
    target: BlockId,
) -> bool {
    let pointer = plain(passes);
    let passes_null = || passes.evaluate(&mut |_| Some(0)).is_some_and(|truth| truth != 0);
    let Expr::Local(Type::Pointer, id) = pointer else { return false };
    let path = straight_path(function, target);
    let actions =
        path.iter().flat_map(|block| &function.blocks[block.0].statements).map(|it| &it.action);
    passes_null()
        && actions.take_while(|action| action.target() != Some(id)).any(|action| {
            let Action::Call(Call { callee: Callee::Direct(name), arguments, .. }) = action else {
                return false;
            };
            let needed = scope.versions.new.dereferences(name);
            needed.into_iter().any(|index| arguments.get(index) == Some(&pointer))
        })
}

/// Proposes that an `else` or a `default` is never taken, if it `fails` and the old version had none.
pub(super) fn new_defaults<'a>(
    scope: &Scope<'_>,
    class: Class,
    fails: impl Fn(&Function, BlockId) -> bool,
) -> Vec<Proposal<'a>> {
    let key = |site: &Site, exit: &Exit| {
        (site.function.clone(), exit.operands().into_iter().map(exact_shape).collect::<Vec<_>>())
    };
    let open = Both::from_fn(|side| {
        let open = scope.exits(side).filter(|(_, function, exit)| falls_through(function, exit));
        open.map(|(site, _, exit)| key(&site, exit))
    });
    // A test may be made several times, with an `else` in just some places.
    let closed = surplus(open.new, open.old);
    let propose = |(site, function, exit): (Site, &Function, &Exit)| {
        let (Exit::Branch(condition, _, otherwise) | Exit::Switch(condition, _, otherwise)) = exit
        else {
            return None;
        };
        let was_open = closed.get(&key(&site, exit)).is_some_and(|&count| count > 0);
        if falls_through(function, exit) || !was_open || !fails(function, *otherwise) {
            return None;
        }
        let Exit::Switch(_, cases, _) = exit else {
            let targets = exit.successors().try_into().ok();
            return never_fires(scope, class, &Test { site, function, condition, targets }, |it| {
                it == *otherwise
            });
        };
        let is_case = cases
            .iter()
            .map(|case| condition.value.clone().binary(BinaryOp::Eq, case.value.clone()));
        let is_any = is_case.reduce(|any, next| any.binary(BinaryOp::Or, next))?;
        let assumption = format!("{} is one of the cases at {}", &**condition.text, site.at);
        Some(
            Proposal::new(class, assumption)
                .at(Side::New, &site.at)
                .with([Edit::insert(&site, assume(is_any))]),
        )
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

/// The opposite of a condition, in the words of the source.
fn negation(text: &str) -> String {
    let opposites =
        [("==", "!="), ("!=", "=="), ("<=", ">"), (">=", "<"), ("<", ">="), (">", "<=")];
    let mut depth = 0;
    let mut operators = Vec::new();
    for (index, character) in text.char_indices() {
        depth += i32::from("([".contains(character)) - i32::from(")]".contains(character));
        let word = text[index..]
            .strip_prefix(' ')
            .and_then(|rest| rest.split_once(' '))
            .map(|(word, _)| word);
        if let Some(word) = word
            .filter(|word| depth == 0 && word.starts_with(['=', '!', '<', '>', '&', '|', '^', '?']))
        {
            operators.push((index + 1, word));
        }
    }
    if let [(index, operator)] = operators[..]
        && let Some((_, opposite)) = opposites.iter().find(|(known, _)| *known == operator)
    {
        return format!("{}{opposite}{}", &text[..index], &text[index + operator.len()..]);
    }
    let is_operand = text
        .split('(')
        .next()
        .is_some_and(|head| head.chars().all(|c| c.is_alphanumeric() || c == '_'));
    if is_operand && operators.is_empty() && !text.contains(['<', '=']) {
        format!("!{text}")
    } else {
        format!("!({text})")
    }
}
