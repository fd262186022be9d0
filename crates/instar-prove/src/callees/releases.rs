//! Recognises the functions that only release, by what their bodies do.

use std::collections::BTreeSet;

use instar_ir::libc::Resource;
use instar_ir::{Call, Callee, Name, identifier};

use super::Callees;
use super::deeds::Deed;
use super::sources::{Activation, Source, Sources};
use crate::site::Member;

/// What a function without a body, or a pointer to one, is called if it releases.
const RELEASE_WORDS: [&str; 7] =
    ["cleanup", "dealloc", "destroy", "destructor", "dtor", "free", "release"];

/// What a call lets go of. It does nothing else, but write to that and keep an allocator's books.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Release {
    /// The position of the argument that stands for it.
    pub position: usize,
    /// Whether that argument itself is gone afterwards.
    pub is_direct: bool,
    /// Whether something that the argument leads to is.
    pub is_deep: bool,
    /// Whether it closes something, and so may set `errno`.
    pub closes: bool,
    /// A part of it that could not be seen into.
    pub unseen: Option<Name>,
}

impl Release {
    /// Whether it lets go of anything, and does not just wipe its argument.
    pub fn frees(&self) -> bool {
        self.is_direct || self.is_deep
    }
}

/// What a walk has seen so far.
#[derive(Default)]
struct Survey {
    release: Release,
    /// The arguments that it releases or writes through.
    subjects: BTreeSet<usize>,
    /// Whether it writes what an argument leads to.
    writes_deep: bool,
}

impl Callees<'_> {
    /// What a call releases, if it does nothing else. One that only wipes an argument is included.
    pub fn release(&self, call: &Call) -> Option<Release> {
        let Some(name) = self.usual_callee(call) else {
            // A table of functions that stands in for the allocator has no bodies to go by.
            let Callee::Indirect(instar_ir::Expr::Load(_, at)) = &call.callee else { return None };
            let is_free = call.arguments.len() == 1 && says_release(Member::at(at)?.name());
            return is_free.then(|| Release { is_direct: true, ..Release::default() });
        };
        if self
            .row(&name)
            .is_some_and(|row| row.acquires().is_some() || row.has(instar_ir::libc::Fact::Composes))
        {
            return None;
        }
        let count = u8::try_from(call.arguments.len()).ok()?;
        self.releases.get(&name, count, || {
            let (mut survey, arguments) =
                (Survey::default(), Activation::unknown_arguments(count.into()));
            self.walk(&name, arguments, &|_| false, &mut |deed, _| survey.bears(deed))?;
            let [position] = Vec::from_iter(survey.subjects)[..] else { return None };
            // To write what the argument leads to, and not free it, is to unlink or to count.
            let unlinks = survey.writes_deep && !survey.release.is_deep;
            (!unlinks).then_some(Release { position, ..survey.release })
        })
    }

    /// The variables and fields whose content a call may free or move, as far as that is seen.
    pub fn frees_members(&self, call: &Call) -> BTreeSet<Member> {
        let (mut members, arguments) =
            (BTreeSet::new(), Activation::unknown_arguments(call.arguments.len()));
        let mut note = |deed, _| {
            if let Deed::Releases(Source::Loaded { holder, .. }, _) = deed {
                members.extend(holder);
            }
            true
        };
        self.usual_callee(call).and_then(|name| self.walk(&name, arguments, &|_| false, &mut note));
        members
    }
}

impl Survey {
    fn bears(&mut self, deed: Deed) -> bool {
        match deed {
            Deed::Reads(_) | Deed::Tallies(_) | Deed::Ends { .. } | Deed::Crashes => true,
            Deed::Writes(Source::Own | Source::Stashed | Source::Errno, _) => true,
            Deed::Writes(source, _) => {
                self.writes_deep |= matches!(source, Source::Loaded { .. });
                self.touches(&source)
            }
            Deed::Releases(Source::Stashed, _) => true,
            Deed::Releases(source, resource) => {
                self.release.closes |= resource != Resource::Memory;
                self.frees(&source)
            }
            Deed::Hooks { has_default: true, .. } => true,
            Deed::Hooks { holder, arguments, .. } => {
                let name = holder.map(|holder| holder.name().clone()).filter(|it| says_release(it));
                name.is_some_and(|name| self.frees_unseen(name, &arguments))
            }
            // It tells an allocator how much to take off its books.
            Deed::Calls(name, _) if name.ends_with("usable_size") => true,
            Deed::Calls(name, arguments) => {
                says_release(&name) && self.frees_unseen(name, &arguments)
            }
            // A barrier after a wipe, or books that threads share.
            Deed::Opaque(what, arguments) => {
                let is_global = |it: &Source| matches!(it, Source::Global(_));
                what.starts_with("asm \"\"")
                    || what.starts_with("atomic") && what.contains("fence")
                    || what.starts_with("atomic")
                        && arguments.first().is_some_and(|it| it.iter().all(is_global))
                        && arguments
                            .iter()
                            .skip(1)
                            .flatten()
                            .any(|it| !matches!(it, Source::Number(_)))
            }
            Deed::Formats(_) | Deed::Prints(_) | Deed::Sends(_) | Deed::Asks(_) => false,
        }
    }

    /// Notes the argument that a source belongs to, if it belongs to one.
    fn touches(&mut self, source: &Source) -> bool {
        let (Source::Argument(position) | Source::Loaded { through: Some(position), .. }) = source
        else {
            return false;
        };
        self.subjects.insert(*position);
        self.subjects.len() == 1
    }

    fn frees(&mut self, source: &Source) -> bool {
        self.release.is_direct |= matches!(source, Source::Argument(_));
        self.release.is_deep |= matches!(source, Source::Loaded { .. });
        self.touches(source)
    }

    /// Code without a body is taken at its name, and to release the last thing that it is given.
    fn frees_unseen(&mut self, name: Name, arguments: &[Sources]) -> bool {
        self.release.unseen.get_or_insert(name);
        let sources = arguments.last().into_iter().flatten().filter(|it| **it != Source::Number(0));
        !arguments.is_empty() && Vec::from_iter(sources).into_iter().all(|it| self.frees(it))
    }
}

fn says_release(name: &str) -> bool {
    let name = identifier(name).rsplit('.').next().unwrap_or(name).to_lowercase();
    let is_said = |word: &str| RELEASE_WORDS.iter().any(|it| word.ends_with(it));
    name.split('_').any(is_said)
}
