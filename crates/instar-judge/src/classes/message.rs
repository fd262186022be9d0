//! `message`: text for people changes. Each new text is put back to the old one that it replaces,
//! so a text that moves to another branch is still a difference.

use std::sync::Arc;

use instar_ir::identifier;
use instar_ir::libc::counts;
use instar_ir::{Action, Both, Call, Callee, Expr, Global, Name, Named, NamedKind, Side, bare};
use instar_prove::callees::Log;

use super::scope::{Scope, Site, quoted, surplus};
use super::view::Edit;
use super::{Class, Proposal};
use crate::roles::Version;

/// A string literal that is passed to a function or assigned.
pub(crate) struct Literal {
    site: Site,
    text: Arc<[u8]>,
    pub(crate) callee: Option<Name>,
    /// Whether it is known to be shown and not used otherwise.
    shown: bool,
    /// The statement in the form that has this text, if it is written in another.
    general: Option<Action>,
}

pub(super) fn propose<'a>(scope: &Scope<'a>) -> Vec<Proposal<'a>> {
    let mut proposals = prompts(scope);
    for Both { old, new } in
        rewordings(scope).into_iter().filter(|pair| pair.old.shown && pair.new.shown)
    {
        let assumption =
            format!("only people read {}, which was {}", quoted(&new.text), quoted(&old.text));
        let proposal = Proposal::new(Class::Message, assumption)
            .at(Side::Old, &old.site.at)
            .at(Side::New, &new.site.at);
        let restore = move |expr: &mut Expr| {
            if matches!(expr, Expr::Text(text) if *text == new.text) {
                *expr = Expr::Text(old.text.clone());
            }
        };
        let edit = Edit::amend(&new.site, move |action| {
            new.general.iter().for_each(|general| action.clone_from(general));
            action.operands_mut().into_iter().for_each(|e| e.rewrite(&mut &restore))
        });
        proposals.push(proposal.with([edit]));
    }
    for (Both { old, new }, at) in scope.globals(Side::New) {
        if new.read_only && is_reworded_global(scope.versions, Both { old: &old, new: &new }) {
            let assumption = format!("only people read the text in `{}`", identifier(&new.name));
            let restore = Edit::globals(Side::New, move |global| {
                if global.name == old.name {
                    *global = Global::clone(&old);
                }
            });
            proposals
                .push(Proposal::new(Class::Message, assumption).at(Side::New, at).with([restore]));
        }
    }
    proposals
}

fn prompts<'a>(scope: &Scope<'a>) -> Vec<Proposal<'a>> {
    let mut proposals: Vec<Proposal<'a>> = Vec::new();
    for (expr, at) in scope.expressions(Side::New) {
        let Expr::Named(_, Named { kind: NamedKind::Prompt, name, value }) = expr else { continue };
        let old = scope.constant(Side::Old, NamedKind::Prompt, name).filter(|old| old != value);
        let Some(old) = old
            .filter(|_| proposals.iter().all(|known| known.change.subject.as_ref() != Some(name)))
        else {
            continue;
        };
        let prompt = Named { kind: NamedKind::Prompt, name: name.clone(), value: *value };
        let restore = Edit::functions(Side::New, move |function| {
            function.rewrite(|expr| match expr {
                Expr::Named(_, named) if *named == prompt => named.value = old,
                _ => {}
            });
        });
        let assumption = format!(
            "only people read the prompt `{name}`, which was {} and is {}",
            expr.ty().number(old),
            expr.ty().number(*value)
        );
        proposals.push(
            Proposal::new(Class::Message, assumption).about(name).at(Side::New, at).with([restore]),
        );
    }
    proposals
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
    literals.old.sort_by_key(|literal| literal.site.at.line);
    literals.new.sort_by_key(|literal| literal.site.at.line);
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
    for (site, function, written) in scope.statements(side) {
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
                general: general.clone(),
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
    let count = |side| scope.calls(side).filter(|(.., other)| other.callee == call.callee).count();
    let is_uneven = matches!(&**name, "puts" | "fputs") && count(Side::Old) != count(Side::New);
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
