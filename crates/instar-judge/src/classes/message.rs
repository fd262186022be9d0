//! `message`: text for people is reworded.

use std::sync::Arc;

use instar_ir::libc::counts;
use instar_ir::{Action, Both, Call, Callee, Expr, Global, Name, Named, NamedKind, Side, bare};
use instar_prove::assumption::{Alike, quoted};
use instar_prove::callees::Log;
use instar_prove::{Assumption, Site};

use super::proposal::Proposal;
use super::scope::Scope;
use super::shape::surplus;
use crate::Class;
use crate::roles::Version;

/// A string literal that is passed to a function or assigned.
pub(crate) struct Literal {
    site: Site,
    text: Arc<[u8]>,
    pub(crate) callee: Option<Name>,
    /// Whether it is known to be shown and not used otherwise.
    shown: bool,
    /// Whether the text is that of the statement's general form.
    is_respelled: bool,
}

pub(super) fn propose(scope: &Scope<'_>) -> Vec<Proposal> {
    let shown = rewordings(scope).into_iter().filter(|pair| pair.old.shown && pair.new.shown);
    let texts = shown.map(|pair| {
        let (site, texts) = (pair.new.site.clone(), pair.map(|literal| literal.text.clone()));
        let assumption = Alike::Text { site, texts, is_respelled: pair.new.is_respelled };
        Proposal::new(Class::Message, assumption)
            .at(&pair.old.site)
            .at(&pair.new.site)
            .warned_by(warn)
    });
    let globals = scope.globals(Side::New).into_iter().filter(|(globals, _)| {
        globals.new.read_only && is_reworded_global(scope.versions, globals.map(|it| &**it))
    });
    let globals = globals.map(|(globals, at)| {
        Proposal::new(Class::Message, Alike::Global(globals.new.name.clone())).on(Side::New, at)
    });
    prompts(scope).into_iter().chain(texts).chain(globals).collect()
}

fn prompts(scope: &Scope<'_>) -> Vec<Proposal> {
    let mut proposals: Vec<Proposal> = Vec::new();
    for (expr, at) in scope.expressions(Side::New) {
        if let Expr::Named(ty, Named { kind: kind @ NamedKind::Prompt, name, value }) = expr
            && let Some(old) = scope.constant(Side::Old, *kind, name).filter(|old| old != value)
            && proposals.iter().all(|known| known.subject.as_ref() != Some(name))
        {
            let numbers = Both { old, new: *value }.map(|&bits| ty.number(bits) as i64);
            let proposal = Proposal::new(Class::Message, Alike::Prompt(name.clone(), numbers));
            proposals.push(proposal.about(name).on(Side::New, at));
        }
    }
    proposals
}

/// Whether a text starts like `Content-Type: `.
fn is_header(text: &str) -> bool {
    text.split_once(": ").is_some_and(|(name, _)| {
        name.contains('-')
            && !name.contains(' ')
            && name.split('-').all(|part| part.starts_with(char::is_uppercase))
    })
}

/// Some text has the marks of what programs read.
fn warn(_: &Scope<'_>, assumption: &Assumption) -> Option<String> {
    let Assumption::Alike(Alike::Text { site, texts, .. }) = assumption else { return None };
    let text = String::from_utf8_lossy(&texts.old);
    let has_code = text.starts_with(|it: char| it.is_ascii_digit() || "+-".contains(it));
    let is_prose = text.split(' ').any(|it| it.len() > 1 && it.chars().all(char::is_alphabetic));
    let kind = match () {
        _ if text.contains("\r\n") && !has_code && !text.starts_with("HTTP/") => {
            "a line of a protocol"
        }
        _ if is_header(&text) => "a header of a protocol",
        _ if text.contains("</") || text.contains("/>") => "markup",
        _ if !is_prose && ["=%", ",%", "\t%"].iter().any(|it| text.contains(it)) => {
            "a record of fields"
        }
        _ => return None,
    };
    Some(format!("{} at {} looks like {kind}", quoted(&texts.new), site.at()))
}

/// The literals that only the new version has, each with the old one that it most likely rewords.
pub(crate) fn rewordings(scope: &Scope<'_>) -> Vec<Both<Literal>> {
    let mut literals = Both::from_fn(|side| literals(scope, side));
    let texts = literals.map(|literals| literals.iter().map(|literal| literal.text.clone()));
    let added = surplus(texts.old, texts.new);
    literals.old.retain(|literal| added[&literal.text] < 0);
    literals.new.retain(|literal| added[&literal.text] > 0);
    let mut pairs = Vec::new();
    // Texts that go to the same function as often in both versions are paired in order.
    let callees = literals.map(|literals| literals.iter().map(|literal| literal.callee.clone()));
    let uneven = surplus(callees.old, callees.new);
    literals.old.sort_by_key(|literal| literal.site.at().line);
    literals.new.sort_by_key(|literal| literal.site.at().line);
    while !literals.new.is_empty() {
        let scored = literals.new.iter().enumerate().take(64).flat_map(|(n, new)| {
            let olds =
                literals.old.iter().enumerate().take(64).filter(|(_, old)| {
                    old.callee == new.callee && is_rewording(&old.text, &new.text)
                });
            let in_order = uneven[&new.callee] == 0;
            olds.map(move |(o, old)| {
                (
                    likeness(&old.text, &new.text) / if in_order { 50 } else { 1 },
                    std::cmp::Reverse((n, o)),
                )
            })
        });
        let Some((_, std::cmp::Reverse((new, old)))) = scored.max() else { break };
        pairs.push(Both { old: literals.old.remove(old), new: literals.new.remove(new) });
    }
    pairs
}

fn literals(scope: &Scope<'_>, side: Side) -> Vec<Literal> {
    let version = &scope.versions[side];
    let logs_allowed = scope.options.allowed.contains(&Class::Logging);
    let other: Vec<_> = scope
        .expressions(side.other())
        .into_iter()
        .map(|(expr, _)| expr)
        .filter(|e| matches!(e, Expr::Text(_)))
        .collect();
    let own: Vec<_> = scope
        .expressions(side)
        .into_iter()
        .map(|(expr, _)| expr)
        .filter(|e| matches!(e, Expr::Text(_)))
        .collect();
    let added = surplus(other, own);
    let mut literals = Vec::new();
    for (site, written) in scope.statements(side) {
        let function = &site.function;
        let general = general_print(scope, side, written);
        let action = general.as_ref().unwrap_or(written);
        // Inference reads other files, so it is spent only on texts that changed.
        let is_changed = |operand: &Expr| added.get(&bare(operand)).is_some_and(|&count| count > 0);
        let is_reworded = general.is_some() && written.operands().into_iter().any(is_changed);
        for (index, operand) in action.operands().into_iter().map(bare).enumerate() {
            let Expr::Text(text) = operand else { continue };
            let changed = is_reworded || is_changed(operand);
            let (callee, shown) = match action {
                Action::Assign(local, value) => (
                    None,
                    changed && version.only_shows(function, &Expr::Local(value.ty(), *local)),
                ),
                Action::Call(call @ Call { callee: Callee::Direct(name), .. }) => {
                    let is_journal = || {
                        logs_allowed
                            && version.logs(call) == Some(Log::Journal)
                            && !version.never_returns(call)
                    };
                    let has_room = |buffer: &Expr| matches!(buffer, Expr::Slot(slot) if function.slots[slot.0].size.constant() >= Some(text.len() as u64));
                    let is_shown = || {
                        version.shows(call, index)
                            || version.formatted_into(call).is_some_and(|buffer| {
                                has_room(buffer) && version.only_shows(function, buffer)
                            })
                            || text.contains(&b' ')
                                && version.never_returns(call)
                                && !version.may_carry_on(call)
                                && !version.puts_to_use(call, index)
                    };
                    (
                        Some(name.clone()),
                        changed
                            && call.result.is_none()
                            && !counts(text)
                            && is_shown()
                            && !is_journal(),
                    )
                }
                _ => continue,
            };
            literals.push(Literal {
                site: site.clone(),
                text: text.clone(),
                callee,
                shown,
                is_respelled: general.is_some(),
            });
        }
    }
    literals
}

/// A call of `puts` or `fputs` as one of `printf` or `fprintf`, if the versions choose differently.
fn general_print(scope: &Scope<'_>, side: Side, action: &Action) -> Option<Action> {
    let Action::Call(call @ Call { callee: Callee::Direct(name), .. }) = action else {
        return None;
    };
    let count = |side| scope.calls(side).filter(|(_, other)| other.callee == call.callee).count();
    let row = scope.versions[side].row(name)?;
    let is_uneven =
        row.channel().is_some() && row.format().is_none() && count(Side::Old) != count(Side::New);
    is_uneven.then(|| scope.versions[side].respelled(call))?.map(Action::Call)
}

impl Literal {
    /// Whether it reads like a sentence, yet is not known to be shown.
    pub(crate) fn seems_shown(&self) -> bool {
        !self.shown && self.text.contains(&b' ')
    }
}

/// Whether a string, or a table of strings, is reworded, and every function only shows it.
pub(crate) fn is_reworded_global(versions: &Both<Version<'_>>, globals: Both<&Global>) -> bool {
    let texts = globals.map(|global| texts_of(global)).both();
    let reworded = texts.is_some_and(|Both { old, new }| {
        old != new
            && old.len() == new.len()
            && old.iter().zip(&new).all(|(a, b)| a == b || !old.contains(b) && is_rewording(a, b))
    });
    let carrier = Expr::Global(globals.new.name.clone());
    reworded
        && Side::BOTH.into_iter().all(|side| {
            let version = &versions[side];
            version
                .program
                .users(&globals.new.name)
                .iter()
                .filter(|user| **user != globals.new.name)
                .all(|user| {
                    version.program.function(user).known().is_some_and(|function| {
                        let mut mentions = false;
                        function.visit(|expr, _| mentions |= *expr == carrier);
                        !mentions || version.only_shows(&function, &carrier)
                    })
                })
        })
}

fn texts_of(global: &Global) -> Option<Vec<Vec<u8>>> {
    if global.element.as_ref().and_then(Expr::constant) == Some(1) {
        let bytes: Option<Vec<_>> =
            global.initial.iter().map(|initial| Some(initial.value.constant()? as u8)).collect();
        return Some(vec![bytes?]);
    }
    let text = |initial: &instar_ir::Initial| {
        if let Expr::Text(text) = bare(&initial.value) { Some(text.to_vec()) } else { None }
    };
    global.initial.iter().filter(|initial| initial.value.constant() != Some(0)).map(text).collect()
}

/// Whether only the wording differs: not the conversions, nor a reply code, and one has words.
fn is_rewording(old: &[u8], new: &[u8]) -> bool {
    let [(old_form, old_words), (new_form, new_words)] = [old, new].map(form);
    old_form == new_form && (old_words || new_words)
}

/// What programs read of a text, and whether it has letters besides: its leading number and its
/// conversions, or all of it if it is JSON.
fn form(text: &[u8]) -> (Vec<u8>, bool) {
    let start = text.strip_prefix(b"HTTP/1.").and_then(|rest| rest.get(2..)).unwrap_or(text);
    let mut form: Vec<_> =
        start.iter().copied().take_while(|c| c.is_ascii_digit() || b"+-".contains(c)).collect();
    let is_json = text.windows(2).any(|pair| pair == b"\":")
        && matches!(text.trim_ascii_start(), [b'{' | b'[' | b'"' | b',', ..]);
    if is_json {
        return (text.to_vec(), false);
    }
    // The version of a protocol, as in `HTTP/1.1`.
    let is_protocol = |it: &&[u8]| matches!(it, [b'A'..=b'Z', b'/', b'0'..=b'9', b'.', _]);
    form.extend(text.windows(5).filter(is_protocol).flatten());
    let (mut converting, mut has_words) = (false, false);
    for (index, &character) in text.iter().enumerate() {
        if converting || character == b'%' {
            form.push(character);
            converting = !converting || b"0123456789$*.-+ #hlLqjzt".contains(&character);
            if character == b'%' && index > 0 && !converting {
                form.truncate(form.len() - 2);
            }
        } else {
            has_words |= character.is_ascii_alphabetic() || !character.is_ascii();
        }
    }
    (form, has_words)
}

/// The share, in percent, of pairs of neighbouring characters that two texts have in common.
fn likeness(a: &[u8], b: &[u8]) -> usize {
    let shared = a.windows(2).filter(|pair| b.windows(2).any(|other| other == *pair)).count();
    100 * shared / a.len().max(b.len()).max(1)
}
