//! Conditions and values as the source writes them. The text of a condition is only rearranged
//! where its value in the IR confirms how the text parses.

use instar_ir::{BinaryOp, Condition, Expr, Side, Type, bare};

use crate::site::Site;

const OPPOSITES: [(BinaryOp, &str, &str); 6] = [
    (BinaryOp::Eq, "==", "!="),
    (BinaryOp::Ne, "!=", "=="),
    (BinaryOp::Lt, "<", ">="),
    (BinaryOp::Le, "<=", ">"),
    (BinaryOp::Gt, ">", "<="),
    (BinaryOp::Ge, ">=", "<"),
];

/// The opposite of a condition.
pub fn negation(condition: &Condition) -> String {
    let (text, operators) = (&**condition.text, loose_operators(&condition.text));
    match (bare(&condition.value), &operators[..]) {
        // No order holds of a NaN.
        (Expr::Binary(op, left, _), &[(at, written)])
            if let Some((.., opposite)) =
                OPPOSITES.iter().find(|it| (it.0, it.1) == (*op, written))
                && (!left.ty().is_float() || matches!(op, BinaryOp::Eq | BinaryOp::Ne)) =>
        {
            format!("{}{opposite}{}", &text[..at], &text[at + written.len()..])
        }
        (Expr::Local(..) | Expr::Load(..), []) => format!("!{text}"),
        _ => format!("!({text})"),
    }
}

/// A condition in a form that reads as one, where the source tests a bare value.
pub(super) fn affirmation(condition: &Condition) -> String {
    let text = &**condition.text;
    let is_bare = matches!(bare(&condition.value), Expr::Local(..) | Expr::Load(..))
        && loose_operators(text).is_empty();
    match condition.value.ty() {
        Type::Pointer if is_bare => format!("{text} != NULL"),
        _ if is_bare => format!("{text} != 0"),
        _ => text.into(),
    }
}

/// The text, in parentheses if it has an operator that binds less tightly than `<<`.
pub(super) fn operand(text: &str) -> String {
    if loose_operators(text).is_empty() { text.into() } else { format!("({text})") }
}

/// The text, in parentheses if it could not stand beside `&&`.
pub(super) fn conjunct(text: &str) -> String {
    let is_comparison = |(_, written): &(usize, &str)| OPPOSITES.iter().any(|it| it.1 == *written);
    if loose_operators(text).iter().all(is_comparison) { text.into() } else { format!("({text})") }
}

/// The operators outside all brackets and quotes that bind less tightly than `<<`.
fn loose_operators(text: &str) -> Vec<(usize, &str)> {
    const TIGHT: [&str; 3] = ["->", "<<", ">>"];
    const LOOSE: [&str; 16] =
        ["<<=", ">>=", "==", "!=", "<=", ">=", "&&", "||", "<", ">", "&", "|", "^", "?", "=", ","];
    let (mut found, mut depth, mut quote, mut at) = (Vec::new(), 0, None, 0);
    while let Some(character) = text[at..].chars().next() {
        let starts = |list: &[&'static str]| {
            list.iter().copied().find(|operator| text[at..].starts_with(operator))
        };
        let mut length = character.len_utf8();
        match (quote, character) {
            (Some(_), '\\') => length += text[at + 1..].chars().next().map_or(0, char::len_utf8),
            (Some(open), _) => quote = quote.filter(|_| open != character),
            (None, '"' | '\'') => quote = Some(character),
            (None, '(' | '[' | '{') => depth += 1,
            (None, ')' | ']' | '}') => depth -= 1,
            (None, _) => match (starts(&TIGHT), starts(&LOOSE)) {
                (Some(tight), loose) if loose.is_none_or(|it| it.len() < 3) => length = tight.len(),
                (_, Some(loose)) => {
                    found.extend((depth == 0).then_some((at, loose)));
                    length = loose.len();
                }
                _ => {}
            },
        }
        at += length;
    }
    found
}

/// The line of a site, and its version unless that is the new one.
pub(super) fn place(site: &Site) -> String {
    match site.side {
        Side::Old => format!("{} of the old version", site.at()),
        Side::New => site.at().to_string(),
    }
}

/// A value as the source would write it.
pub fn literal(ty: Type, value: u64) -> String {
    match ty {
        Type::Pointer if value == 0 => "NULL".into(),
        Type::Float(_) => format!("{:?}", ty.real(value)),
        _ => ty.number(value).to_string(),
    }
}

/// A constant by its name, or else by its value.
pub(super) fn constant(expr: &Expr) -> String {
    match (bare(expr), expr.constant()) {
        (Expr::Text(text), _) => quoted(text),
        (Expr::Named(_, named), value) if value == Some(named.value) => named.name.to_string(),
        (_, value) => literal(expr.ty(), value.unwrap_or_default()),
    }
}

/// A string literal.
pub fn quoted(text: &[u8]) -> String {
    format!("{:?}", String::from_utf8_lossy(text.strip_suffix(&[0]).unwrap_or(text)))
}

#[cfg(test)]
mod tests {
    use instar_ir::{LocalId, Origin};

    use super::*;

    #[test]
    fn a_negation_parses_as_the_opposite() {
        let [int, real] = [Type::INT, Type::Float(64)].map(|ty| Expr::Local(ty, LocalId(0)));
        let test = |op, operand: &Expr| operand.clone().binary(op, operand.clone());
        for (value, text, opposite) in [
            (test(BinaryOp::Gt, &int), "strlen(s)>9", "strlen(s)<=9"),
            (test(BinaryOp::Lt, &int), "p->a<<1 < f(a>b)", "p->a<<1 >= f(a>b)"),
            (test(BinaryOp::Eq, &int), "c == '<'", "c != '<'"),
            (test(BinaryOp::Eq, &int), "a < b == c", "!(a < b == c)"),
            (test(BinaryOp::And, &int), "a & b == 1", "!(a & b == 1)"),
            (test(BinaryOp::Gt, &int), "TOO_BIG(n)", "!(TOO_BIG(n))"),
            (test(BinaryOp::Lt, &real), "x < y", "!(x < y)"),
            (int.clone(), "p->next", "!p->next"),
            (int.clone(), "p = next()", "!(p = next())"),
        ] {
            assert_eq!(negation(&Condition { value, text: Origin(text.into()) }), opposite);
        }
    }
}
