//! Forms of a body that are equal when only names differ.

use instar_ir::{Action, Expr, Fault, Name, Named, NamedKind, Type};

use crate::unit::Body;

/// What a body does: constants are known by their values, and variables by their numbers.
pub(super) fn meaning(mut body: Body) -> Body {
    // Code that reads one field is the same code when the record grows at its end.
    body.rewrite(|expr| {
        let is_record =
            |part: &Expr| matches!(part, Expr::Named(_, Named { kind: NamedKind::Size, .. }));
        if let Expr::Accessible(_, size) = expr
            && size.contains(&is_record)
        {
            **size = Expr::Const(Type::SIZE, 0);
        }
    });
    body.rewrite(|expr| {
        let is_number = expr.operands().all(|operand| matches!(operand, Expr::Const(..)));
        if let Some(value) = is_number.then(|| expr.constant()).flatten() {
            *expr = Expr::Const(expr.ty(), value);
        }
    });
    let nameless = Name::from("");
    match &mut body {
        Body::Data(global) => {
            global.initial.retain(|part| !matches!(part.value, Expr::Const(_, 0)));
            global.name = nameless;
        }
        Body::Function(function) => {
            function.name = nameless.clone();
            let locals = function.locals.iter_mut().map(|local| &mut local.name);
            locals
                .chain(function.slots.iter_mut().map(|slot| &mut slot.name))
                .for_each(|name| *name = nameless.clone());
            for statement in function.blocks.iter_mut().flat_map(|block| &mut block.statements) {
                if let Action::Check(_, Fault::Bounds { array, .. }) = &mut statement.action {
                    *array = nameless.clone();
                }
            }
        }
    }
    body
}

/// The meaning of a body, with each name that `is_open` picks replaced by the same blank.
pub(super) fn shape(mut body: Body, is_open: impl Fn(&Name) -> bool) -> Body {
    body.rename(|name| if is_open(name) { "".into() } else { name.clone() });
    meaning(body)
}
