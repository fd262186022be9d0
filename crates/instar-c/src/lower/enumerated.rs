//! Notes on which values are labels, which the lowered code shows as plain integers.

use instar_ir::{BinaryOp, Expr, Holder, Named, NamedKind, address_root, identifier};
use rucc_types::{TypeId, TypeKind};

use super::state::Lowering;

impl Lowering<'_> {
    /// Notes where a value was read from, if its type is an enumeration.
    pub(super) fn note_labels(&mut self, value: &Expr, ty: TypeId) {
        self.note_holder(ty, || match as_stored(value) {
            Expr::Local(_, local) => Some(Holder::Local(*local)),
            Expr::Load(_, address) => match (&**address, address_root(address)) {
                (Expr::Binary(_, _, offset), _)
                    if let Expr::Named(_, Named { kind: NamedKind::Field, name, .. }) =
                        &**offset =>
                {
                    Some(Holder::Field(name.clone()))
                }
                (address, Expr::Global(name)) if !address.contains(&is_field) => {
                    Some(Holder::Global(identifier(name).into()))
                }
                _ => None,
            },
            _ => None,
        });
    }

    /// Notes that `holder` has this type, if that is an enumeration or `bool`.
    pub(super) fn note_holder(&mut self, ty: TypeId, holder: impl FnOnce() -> Option<Holder>) {
        let (scope, kind) = (self.scope, self.scope.kind(ty));
        let labels = || match kind {
            TypeKind::Enum(id) => {
                let all = scope.types.enum_info(id).enumerators.iter();
                all.map(|label| (scope.stream.name(label.name).into(), label.value)).collect()
            }
            _ => vec![("false".into(), 0), ("true".into(), 1)],
        };
        if let Some(holder) =
            matches!(kind, TypeKind::Enum(_) | TypeKind::Bool).then(holder).flatten()
        {
            self.fine_print.enumerated.0.entry(holder).or_insert_with(labels);
        }
    }
}

/// What was read, before a `bool` was made 0 or 1.
fn as_stored(value: &Expr) -> &Expr {
    match value {
        Expr::Cast(_, inner) | Expr::Binary(BinaryOp::Ne, inner, _) => as_stored(inner),
        _ => value,
    }
}

fn is_field(expr: &Expr) -> bool {
    matches!(expr, Expr::Named(_, Named { kind: NamedKind::Field, .. }))
}
