//! The fine print of C. Terms do not show it, so a function is evaluated only if its fine print is
//! as good as that of the code that it is set against.

use std::sync::Arc;

use instar_ir::{Attribute, Definition, Expr, Force, Function, Location, Name, Passing, Remark};
use instar_ir::{Side, address_root, identifier};
use instar_solve::{Sort, Term};

use super::calls::Site;
use super::evaluator::{Evaluated, Evaluator};
use super::renewal::inherits_content;
use super::state::{State, Variable};
use super::{EventKind, Surroundings, Unknown};
use crate::callees::Model;
use crate::obstacle::Cause;

/// What stands in the way of a proof, and where.
type Objection = (String, Location);

/// A function as it was written, and what the other version has in its place.
pub(crate) struct Counterparts<'a> {
    around: Surroundings<'a>,
    side: Side,
    /// Whether it is the function that the proof is about, and not called by that.
    is_root: bool,
    own: Arc<Function>,
    pub other: Arc<Function>,
}

impl<'a> Counterparts<'a> {
    /// A helper that only one version calls stands for a part of the other version's root.
    pub(crate) fn of(
        around: Surroundings<'a>,
        side: Side,
        name: &Name,
        is_root: bool,
    ) -> Option<Self> {
        let written = |side, name: &Name| around.written[side].program.function(name).known();
        let (counts, other) = (around.calls_of(name), side.other());
        let shared = written(other, name).filter(|_| (counts.old == 0) == (counts.new == 0));
        let other = shared.or_else(|| written(other, &around.roots[other].name))?;
        Some(Counterparts { around, side, is_root, own: written(side, name)?, other })
    }

    /// Why the function must not be entered, if its fine print calls for that.
    pub(crate) fn objection(&self) -> Option<Objection> {
        let is_new = self.side == Side::New;
        self.unequal_attribute()
            .or_else(|| is_new.then(|| self.false_purity())?)
            .or_else(|| is_new.then(|| self.new_dangling())?)
    }

    fn unequal_attribute(&self) -> Option<Objection> {
        let Counterparts { own, other, .. } = self;
        let binds = |attribute: &&Attribute| match (attribute.force, &attribute.subject) {
            (Force::Turn, _) => self.is_root,
            (Force::Meaning, None) => true,
            (Force::Meaning | Force::Symbol, Some(subject)) => {
                mentions(own, subject) && mentions(other, subject) || own.blocks == other.blocks
            }
            _ => false,
        };
        let lone = own.attributes_beyond(other).chain(other.attributes_beyond(own)).find(binds)?;
        let (text, subject) = (&lone.text, lone.subject.as_ref().unwrap_or(&own.name));
        let subject = identifier(subject);
        let what = match lone.force {
            Force::Turn => format!("only in one version `{subject}` {text}"),
            Force::Symbol => format!("only in one version is `{subject}` the function `{text}`"),
            _ => format!("only one version has `{text}` for `{subject}`, which is not modelled"),
        };
        Some((what, own.at.0.clone()))
    }

    /// Even without optimisation a compiler drops and merges the calls of a pure function.
    fn false_purity(&self) -> Option<Objection> {
        let Counterparts { own, other, .. } = self;
        let version = self.around.written.new;
        let is_false = |attribute: &&Attribute| match &attribute.subject {
            _ if attribute.force != Force::Purity => false,
            Some(callee) => {
                mentions(other, callee)
                    && version.program.function(callee) == Definition::Absent
                    && !version.model(callee).is_silent()
            }
            None if matches!(&*attribute.text, "pure" | "reproducible") => {
                !version.model(&own.name).is_silent()
            }
            None => !version.model(&own.name).is_silent() || self.reads_variables(own),
        };
        let promise = own.attributes_beyond(other).find(is_false)?;
        let (name, text) =
            (identifier(promise.subject.as_ref().unwrap_or(&own.name)), &promise.text);
        let what = format!("`{name}` is now declared `{text}`, and is not shown to be so");
        Some((what, promise.at.0.clone()))
    }

    fn reads_variables(&self, function: &Function) -> bool {
        let version = self.around.written.new;
        let is_fixed = |address: &Expr| match address_root(address) {
            Expr::Global(name) => {
                version.program.global(name).known().is_some_and(|it| it.read_only)
            }
            root => matches!(root, Expr::Slot(_) | Expr::Text(_)),
        };
        let mut reads = function.callees().filter(|name| **name != function.name).any(|name| {
            !matches!(version.model(name), Model::Pure { reads: false, .. } | Model::Mathematics(_))
        });
        function.visit(|expr, _| reads |= matches!(expr, Expr::Load(_, from) if !is_fixed(from)));
        reads
    }

    /// A pointer that may outlive its variable, unless the old version had the same risk.
    fn new_dangling(&self) -> Option<Objection> {
        let Counterparts { own, other, .. } = self;
        let is_root = self.is_root;
        let has_blocks = own.fine_print.variables.iter().any(|variable| variable.life.is_some());
        if is_root && !has_blocks || own == other {
            return None;
        }
        let risks = self.around.written.new.pointers.dangling(own);
        let mut risks = risks.iter().filter(|risk| !(is_root && risk.is_left_behind)).peekable();
        risks.peek()?;
        let mut known = self.around.written.old.pointers.dangling(other).to_vec();
        known.retain(|risk| !risk.is_left_behind || own.name == other.name);
        let risk = risks.find(|risk| {
            let partner = known.iter().position(|old| risk.is_like(old));
            partner.map(|index| known.swap_remove(index)).is_none()
        })?;
        let variable = match &*risk.name {
            "" => "a compound literal".into(),
            "alloca" => "what `alloca` gave".into(),
            name => format!("`{name}`"),
        };
        let what = match risk.is_left_behind {
            true => format!(
                "a pointer to {variable} may outlive the call of `{}`",
                identifier(&own.name)
            ),
            false => format!("a pointer to {variable} may be used after the end of its block"),
        };
        Some((what, risk.at.clone()))
    }
}

impl Evaluator<'_> {
    pub(super) fn remark(
        &mut self,
        remark: &Remark,
        at: &Location,
        state: &mut State,
    ) -> Evaluated {
        match remark {
            Remark::Renew(slot) if self.frame().narrowed.contains(slot) => {
                let blank = self.space.unknown(Unknown::Blank(Name::default()), Sort::Memory);
                let frame = self.frame();
                match state.values.get_mut(&Variable::Slot(self.depth(), *slot)) {
                    Some(content) => *content = blank,
                    None if inherits_content(&frame.function, &frame.flow, *slot) => {
                        let name = &frame.function.slots[slot.0].name;
                        let what = format!(
                            "`{name}` no longer keeps its content from one round to the next"
                        );
                        return Err(self.obstacle(Cause::Unmodelled(what), at));
                    }
                    None => {}
                }
            }
            Remark::Renew(_) => {}
            Remark::Takes(cell, passing) => {
                let cell = self.value(cell, state);
                let fits = self.is_passed(cell, *passing);
                self.demand(state, fits);
            }
            Remark::Directive(text) => {
                let site = Site { arguments: Vec::new(), wanted: None, at };
                self.unknown_call(EventKind::Opaque(text.clone()), Model::Unknown, site, state);
            }
        }
        Ok(())
    }

    /// The condition that the variadic argument in `cell` was passed in this way. Words need none,
    /// as a version that takes a word is already unlike one that takes anything else.
    fn is_passed(&mut self, cell: Term, passing: Passing) -> Term {
        match (passing, self.passed_floats.get(&cell)) {
            (Passing::Word, None | Some(false)) | (Passing::Float, Some(true)) => Term::TRUE,
            _ => self.graph().apply(&format!("(passed as {passing:?})"), Sort::Truth, &[cell]),
        }
    }
}

/// Whether a function calls `name` or takes its address.
fn mentions(function: &Function, name: &str) -> bool {
    let mut found = function.callees().any(|callee| identifier(callee) == name);
    function.visit(|expr, _| found |= matches!(expr, Expr::Function(it) if identifier(it) == name));
    found
}
