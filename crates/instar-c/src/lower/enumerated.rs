//! Notes on which values are labels, which the lowered code shows as plain integers.

use instar_ir::{Expr, Holder, Named, NamedKind, address_root, identifier};
use rucc_types::{TypeId, TypeKind};

use super::state::Lowering;

impl Lowering<'_> {
    /// Notes where a value was read from, if its type is an enumeration.
    pub(super) fn note_labels(&mut self, value: &Expr, ty: TypeId) {
        self.note_holder(ty, || match value {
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

    /// Notes that `holder` has this type, if that is an enumeration.
    pub(super) fn note_holder(&mut self, ty: TypeId, holder: impl FnOnce() -> Option<Holder>) {
        let TypeKind::Enum(id) = self.scope.kind(ty) else { return };
        let labels = self.scope.types.enum_info(id).enumerators.iter();
        let labels = labels.map(|label| (self.scope.stream.name(label.name).into(), label.value));
        if let Some(holder) = holder() {
            self.fine_print.enumerated.0.entry(holder).or_insert_with(|| labels.collect());
        }
    }
}

fn is_field(expr: &Expr) -> bool {
    matches!(expr, Expr::Named(_, Named { kind: NamedKind::Field, .. }))
}
