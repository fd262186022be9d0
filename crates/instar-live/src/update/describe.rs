//! Points and mappings in the words of the source.

use instar_ir::{BinaryOp, Expr, Type, UnaryOp};
use instar_prove::Source;
use instar_w::Program;
use instar_w::syntax::VariableId;

use super::Match;
use super::plan::{Plan, describe_point};
use super::routes::{Route, Routes, Transfer};

impl Routes {
    pub(super) fn describe(&self, plan: &Plan) -> Vec<Match> {
        let variable = |transfer: &Transfer| {
            (plan.new[transfer.variable].name.clone(), self.source(plan, transfer))
        };
        let describe = |route: &Route| Match {
            old: describe_point(&plan.old, route.old),
            new: describe_point(&plan.new, route.new),
            when: route.when.as_ref().map(|when| self.expression(&plan.old, when)),
            variables: route
                .transfers
                .iter()
                .filter(|transfer| transfer.matters)
                .map(variable)
                .collect(),
        };
        let mut routes: Vec<_> = self.all.iter().collect();
        routes.sort_by_key(|route| (route.old, route.new));
        routes.into_iter().map(describe).collect()
    }

    fn source(&self, Plan { old, new, overrides, .. }: &Plan, transfer: &Transfer) -> String {
        let declared = &new[transfer.variable];
        let show = |value| new.declarations().show_value(declared.ty, value);
        let set = overrides.iter().rfind(|b| b.variable == transfer.variable && b.index.is_none());
        match &transfer.source {
            _ if let Some(binding) = set => format!("{} (set)", show(binding.value)),
            Source::Value(expr) => self.expression(old, expr),
            Source::Array(slot) => match self.array(*slot).map(|id| &old[id]) {
                Some(array) if array.length < declared.length => {
                    format!("{}, then elements as declared", array.name)
                }
                array => array.map(|array| array.name.to_string()).unwrap_or_default(),
            },
            Source::Declared => match declared.initial {
                Some(value) => format!("{} (as declared)", show(value)),
                None => "(its initial value)".into(),
            },
            Source::History => "(by replay of the input)".into(),
        }
    }

    fn expression(&self, old: &Program, expr: &Expr) -> String {
        let name =
            |id: Option<VariableId>| id.map(|id| old[id].name.to_string()).unwrap_or_default();
        let operand = |operand: &Expr| match (operand, self.expression(old, operand)) {
            (Expr::Binary(..) | Expr::Cast(..), text) if text.contains(' ') => format!("({text})"),
            (_, text) => text,
        };
        match expr {
            Expr::Local(_, local) => name(self.scalar(*local)),
            Expr::Slot(slot) => name(self.array(*slot)),
            Expr::Named(_, named) => named.name.to_string(),
            Expr::Const(ty, bits) => Type::Signed(ty.bits()).number(*bits).to_string(),
            Expr::Unary(UnaryOp::Negate, a) => format!("-{}", operand(a)),
            Expr::Unary(UnaryOp::Complement, a) => format!("~{}", operand(a)),
            Expr::Cast(to, a) if to.bits() < a.ty().bits() => {
                format!("Int({})", self.expression(old, a))
            }
            Expr::Cast(_, a) => self.expression(old, a),
            Expr::Load(_, address) => match &**address {
                Expr::Binary(BinaryOp::Add, array, offset) => match offset.constant() {
                    Some(bytes) => format!("{}[{}]", operand(array), bytes / 8 + 1),
                    None => format!("{}[{} / 8 + 1]", operand(array), operand(offset)),
                },
                array => format!("{}[1]", operand(array)),
            },
            Expr::Binary(op, a, b) => format!("{} {op} {}", operand(a), operand(b)),
            _ => "?".into(),
        }
    }
}
