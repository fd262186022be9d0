//! *Alike*: two constants count as one where they leave the program. The new one is put back to the
//! old one just where it stands, so a text that moves to another branch is still a difference.
//! Inside the program its length still matters.

use std::sync::Arc;

use instar_ir::libc::{Operation, Piece};
use instar_ir::{Action, Definition, Expr, Global, LocalId, Name, Named, NamedKind, Side, Type};
use instar_ir::{Both, Location, bare, identifier};

use super::draft::{Draft, Meaning, Versions};
use super::faults::array_at;
use super::words::quoted;
use crate::callees::{Callees, DEPTH};
use crate::site::Site;

/// What only people read.
#[derive(Clone, Debug, PartialEq)]
pub enum Alike {
    /// A literal at a site of the new version, and the old one that it rewords.
    Text {
        /// The statement that has the new text.
        site: Site,
        /// The two texts.
        texts: Both<Arc<[u8]>>,
        /// Whether the text is that of the call's general form, as `printf` is that of `puts`.
        is_respelled: bool,
    },
    /// All the text in a global.
    Global(Name),
    /// A prompt of W, with its two numbers.
    Prompt(Name, Both<i64>),
}

impl Meaning for Alike {
    fn words(&self) -> String {
        match self {
            Alike::Text { texts: Both { old, new }, .. } => {
                format!("only people read {}, which was {}", quoted(new), quoted(old))
            }
            Alike::Global(name) => format!("only people read the text in `{}`", identifier(name)),
            Alike::Prompt(name, Both { old, new }) => {
                format!("only people read the prompt `{name}`, which was {old} and is {new}")
            }
        }
    }

    fn concerns(&self, function: &Name) -> bool {
        !matches!(self, Alike::Text { site, .. } if site.function.name != *function)
    }

    fn edit(&self, draft: &mut Draft<'_>) {
        let Alike::Text { site, texts, is_respelled } = self else { return };
        let call = site.call().filter(|_| *is_respelled);
        if let Some(general) = call.and_then(|call| draft.written[site.side].respelled(call)) {
            draft.set(site, Action::Call(general));
        }
        let Both { old, new } = texts.map(|text| Expr::Text(text.clone()));
        draft.replace(site, &new, &old);
    }

    fn rewrite(&self, draft: &mut Draft<'_>) {
        if let (Alike::Prompt(prompt, numbers), Side::New) = (self, draft.side) {
            draft.function.rewrite(|expr| match expr {
                Expr::Named(ty, Named { kind: NamedKind::Prompt, name, value })
                    if name == prompt =>
                {
                    *value = ty.wrap(numbers.old as u64);
                }
                _ => {}
            });
        }
    }

    fn rewrite_global(&self, written: Versions<'_>, side: Side, global: &mut Arc<Global>) {
        if matches!(self, Alike::Global(name) if side == Side::New && *name == global.name)
            && let Some(old) = written.old.program.global(&global.name).known()
        {
            *global = old;
        }
    }

    fn objection(&self, written: Versions<'_>) -> Option<String> {
        if let Alike::Global(name) = self {
            let at = outgrown(written, name)?;
            return Some(format!("`{}` is longer, and may not fit at {at}", identifier(name)));
        }
        let Alike::Text { site, texts, .. } = self else { return None };
        let is_text = |expr: &Expr| matches!(bare(expr), Expr::Text(text) if *text == texts.new);
        let length = (texts.new.len() > texts.old.len()).then_some(texts.new.len() as u64)?;
        let at = overrun(written.new, site, &is_text, length, DEPTH)?;
        Some(format!("{} is longer than it was, and may not fit at {at}", quoted(&texts.new)))
    }
}

/// Where the text in a global may overrun a buffer, now that it is longer.
fn outgrown(written: Versions<'_>, name: &Name) -> Option<Location> {
    let longest = |global: &Global| {
        let texts = global.initial.iter().filter_map(|initial| match bare(&initial.value) {
            Expr::Text(text) => Some(text.len() as u64),
            _ => None,
        });
        texts.max().or(global.size.constant())
    };
    let Both { old, new } = written.map(|it| longest(&*it.program.global(name).known()?)).both()?;
    let is_it = |part: &Expr| matches!(part, Expr::Global(global) if global == name);
    let is_text = |expr: &Expr| expr.ty() == Type::Pointer && expr.contains(&is_it);
    let program = Some(written.new.program).filter(|_| new > old)?;
    program.users(name).iter().filter_map(|user| program.function(user).known()).find_map(|user| {
        Site::all(Side::New, &user)
            .find_map(|site| overrun(written.new, &site, &is_text, new, DEPTH))
    })
}

/// The most characters that a number is printed with.
const LONGEST_NUMBER: u64 = 20;

/// Where a text of this length, which `is_text` picks at `site`, is copied with no bound into a
/// buffer that is not known to hold it.
pub(super) fn overrun(
    version: &Callees<'_>,
    site: &Site,
    is_text: &dyn Fn(&Expr) -> bool,
    length: u64,
    depth: u8,
) -> Option<Location> {
    let follow = |from: Site, local: LocalId| {
        let holds_it = |expr: &Expr| matches!(bare(expr), Expr::Local(_, id) if *id == local);
        let mut users = Site::reach(vec![from], |_| false).into_iter().filter(|it| it.reads(local));
        users.find_map(|user| overrun(version, &user, &holds_it, length, depth.checked_sub(1)?))
    };
    let call = match site.action()? {
        Action::Assign(local, value) if is_text(value) => {
            return follow(site.next().pop()?, *local);
        }
        _ => site.call()?,
    };
    let (name, index) = (site.callee()?, call.arguments.iter().position(is_text)?);
    match version.program.function(name) {
        // What goes in further arguments goes where the format does.
        Definition::Known(callee) => {
            let parameter = LocalId(index.min(callee.parameters.checked_sub(1)?));
            follow(Site::start(site.side, &callee), parameter)
        }
        _ if let Some(row) =
            version.row(name).filter(|row| row.bounded().is_some() && index > 0) =>
        {
            let room = array_at(version, &site.function, bare(&call.arguments[0])).map(|it| it.1);
            let most = |argument: &Expr| match bare(argument) {
                _ if is_text(argument) => Some(length),
                Expr::Text(text) => Some(text.len() as u64),
                _ if argument.ty() == Type::Pointer || argument.ty().is_float() => None,
                _ => Some(LONGEST_NUMBER),
            };
            let is_padded = |argument: &Expr| match bare(argument) {
                Expr::Text(format) => Piece::split(format).into_iter().flatten().any(
                    |piece| matches!(piece, Piece::Conversion { style, .. } if style.len() > 2),
                ),
                _ => false,
            };
            let rest = &call.arguments[1..];
            let needed = rest.iter().map(most).sum::<Option<u64>>();
            let fits = needed.is_some() && needed <= room && !is_padded(&rest[0]);
            let appends = row.format().is_none() && row.operation() != Some(Operation::CopyString);
            (!fits || appends).then(|| site.at().clone())
        }
        _ => None,
    }
}
