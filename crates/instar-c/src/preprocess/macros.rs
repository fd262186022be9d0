//! The definition of a macro, in a form that is quick to substitute into.

use rucc_base::{Symbol, sym};
use rucc_diag::Span;
use rucc_lex::{PpToken, Punct};
use rucc_pp::MacroDef;

/// A `#define` line. Its positions count from the start of its file.
#[derive(Debug)]
pub(super) struct Macro {
    pub name: Symbol,
    pub span: Span,
    /// How many arguments it takes, if it is like a function. `...` counts as one.
    pub parameters: Option<usize>,
    pub is_variadic: bool,
    pub body: Vec<Part>,
    /// Whether its body is just its tokens.
    pub is_plain: bool,
}

/// One step of a substitution.
#[derive(Debug)]
pub(super) struct Part {
    pub token: PpToken,
    pub makes: Makes,
    /// Whether a `#` comes before it.
    pub is_quoted: bool,
    /// Whether a `##` comes before it.
    pub is_pasted: bool,
}

/// What a part stands for.
#[derive(Debug)]
pub(super) enum Makes {
    Token,
    /// An argument, with its macros expanded.
    Argument(usize),
    /// An argument as it is written.
    Written(usize),
    /// What `__VA_OPT__` encloses.
    Optional(Vec<Part>),
}

impl Macro {
    /// `shared` gives the symbol that all files know a symbol of this one by.
    pub(super) fn new(definition: &MacroDef, shared: &impl Fn(Symbol) -> Symbol) -> Macro {
        let body = parts(definition, &definition.body, shared);
        let is_variadic = definition.is_variadic();
        let parameters = definition.arity() + usize::from(is_variadic);
        Macro {
            name: shared(definition.name),
            span: definition.span,
            parameters: definition.function_like.then_some(parameters),
            is_variadic,
            is_plain: body.iter().all(|part| matches!(part.makes, Makes::Token) && !part.is_pasted),
            body,
        }
    }
}

fn parts(
    definition: &MacroDef,
    mut tokens: &[PpToken],
    shared: &impl Fn(Symbol) -> Symbol,
) -> Vec<Part> {
    let (mut all, mut quote, mut is_pasted) = (Vec::with_capacity(tokens.len()), None, false);
    while let Some(&token) = tokens.split_off_first() {
        let next = tokens.first().and_then(|next| next.punct());
        let parameter = token.value.and_then(|word| definition.param_index(word));
        let makes = match (token.punct(), parameter) {
            (Some(Punct::HashHash), _) => {
                is_pasted = true;
                continue;
            }
            (Some(Punct::Hash), _) if definition.function_like => {
                quote = Some(token);
                continue;
            }
            (_, Some(nth)) if quote.is_some() || is_pasted || next == Some(Punct::HashHash) => {
                Makes::Written(nth)
            }
            (_, Some(nth)) => Makes::Argument(nth),
            _ if token.value == Some(sym::VA_OPT) && definition.is_variadic() => {
                enclosed(&mut tokens)
                    .map_or(Makes::Token, |inner| Makes::Optional(parts(definition, inner, shared)))
            }
            _ => Makes::Token,
        };
        let first = quote.unwrap_or(token);
        let (span, value) = (first.span.to(token.span), token.value.map(shared));
        let token = PpToken { span, value, flags: first.flags, ..token };
        all.push(Part { token, makes, is_quoted: quote.take().is_some(), is_pasted });
        is_pasted = false;
    }
    all
}

/// Takes a group in parentheses from the front, and gives what is in it. Groups do not nest.
fn enclosed<'a>(tokens: &mut &'a [PpToken]) -> Option<&'a [PpToken]> {
    let mut depth = 0;
    let plain = tokens.iter().take_while(|token| token.value != Some(sym::VA_OPT));
    let close = plain.map(|token| token.punct()).position(|punct| {
        depth += i32::from(punct == Some(Punct::LParen)) - i32::from(punct == Some(Punct::RParen));
        depth <= 0
    })?;
    let inner = tokens.get(1..close)?;
    *tokens = &tokens[close + 1..];
    Some(inner)
}
