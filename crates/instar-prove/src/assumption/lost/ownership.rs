//! Whether a function may release a thing: it got it to keep, has not released it yet, and neither
//! it nor a caller goes on to use it. Each answer completes "what is released here ...".

use instar_ir::libc::{Fact, Parameter, Row};
use instar_ir::{Action, BinaryOp, Exit, Exposure, Expr, Function, LocalId, Module, Side, Type};
use instar_ir::{address_root, bare, identifier};

use super::route::Route;
use super::uses::{Handle, handles};
use crate::assumption::draft::Versions;
use crate::assumption::unobserved::Unobserved;
use crate::callees::{Callees, Release, Source};
use crate::site::{Member, Site};

/// Through how many callers an argument is followed, and into how many callees a field.
const DEPTH: u8 = 2;

struct Inquiry<'a> {
    written: Versions<'a>,
    version: &'a Callees<'a>,
    route: &'a Route,
    release: &'a Release,
    /// How many more callers are looked at.
    depth: u8,
}

pub(super) fn objection(written: Versions<'_>, route: &Route, release: &Release) -> Option<String> {
    let subject = bare(route.call.call()?.arguments.get(release.position)?);
    if !release.frees() && !matches!(subject, Expr::Slot(_)) {
        return Some("is only overwritten".into());
    }
    let reader = release.closes.then(|| Unobserved::reader_of_errno(written.new, &route.call));
    if let Some(reader) =
        reader.flatten().filter(|_| route.call.call().is_some_and(|it| it.result.is_none()))
    {
        return Some(format!("may change the `errno` that is read at {}", reader.at()));
    }
    Inquiry { written, version: written.new, route, release, depth: DEPTH }.of(subject)
}

/// Where a function, of either version, goes on to use what a call releases.
pub(super) fn later_use(written: Versions<'_>, call: &Site) -> Option<Site> {
    let (version, route) = (written[call.side], &Route { call: call.clone(), via: None });
    let release = &version.release(call.call()?).filter(Release::frees)?;
    let subject = Handle(bare(call.call()?.arguments.get(release.position)?).clone());
    let inquiry = Inquiry { written, version, route, release, depth: 0 };
    handles(version, route, subject, release).iter().find_map(|handle| inquiry.user(handle))
}

impl Inquiry<'_> {
    fn of(&self, subject: &Expr) -> Option<String> {
        if !matches!(subject, Expr::Local(..) | Expr::Load(..))
            && (self.release.is_direct || subject.constant().is_some())
        {
            return (subject.constant() != Some(0) || subject.ty() != Type::Pointer)
                .then(|| "was not allocated".into());
        }
        let handles = handles(self.version, self.route, Handle(subject.clone()), self.release);
        let tests = [Self::later_use, Self::earlier_release, Self::keeper, Self::left_in_memory];
        let own = self.origin(&handles[0]);
        own.or_else(|| {
            handles.iter().find_map(|handle| tests.iter().find_map(|test| test(self, handle)))
        })
    }

    fn function(&self) -> &std::sync::Arc<Function> {
        &self.route.call.function
    }

    fn sites(&self) -> impl Iterator<Item = Site> {
        Site::all(Side::New, self.function())
    }

    fn later_use(&self, handle: &Handle) -> Option<String> {
        self.user(handle).map(|user| format!("is used at {}", user.at()))
    }

    fn user(&self, handle: &Handle) -> Option<Site> {
        // In `p = f(p)`, the old value is gone with the call.
        let call = Some(&self.route.call).filter(|it| !handle.ends_at(self.version, it))?;
        let mut later = call.later(|it| handle.ends_at(self.version, it)).into_iter();
        later.find(|it| {
            (handle.is_used_at(it) || self.reaches_field(it, handle))
                && !handle.is_filled_by(self.version, it)
                && !self.frees_shell(it, handle)
        })
    }

    /// Whether a site frees just the record that the release has emptied.
    fn frees_shell(&self, site: &Site, handle: &Handle) -> bool {
        let call = site.call().filter(|_| !self.release.is_direct);
        call.is_some_and(|call| {
            let is_it = |it: &Release| *bare(&call.arguments[it.position]) == handle.0;
            self.version.release(call).is_some_and(|it| it.is_direct && !it.is_deep && is_it(&it))
        })
    }

    /// Whether a site gives the record that holds a handle to a function that names that field.
    fn reaches_field(&self, site: &Site, handle: &Handle) -> bool {
        let Some(field) = handle.place().and_then(Member::at) else { return false };
        let is_given = |it: &Expr| {
            matches!(field, Member::Global(_)) || Handle(it.clone()).base() == handle.base()
        };
        let callee = site.callee().filter(|_| {
            matches!(field, Member::Global(_)) || site.operands().into_iter().any(is_given)
        });
        callee.is_some_and(|callee| names(self.version, callee, &field, DEPTH))
    }

    fn earlier_release(&self, handle: &Handle) -> Option<String> {
        let field = handle.place().and_then(Member::at);
        let releases = |site: &Site| {
            let Some(call) = site.call() else { return false };
            let is_given = call.arguments.iter().any(|it| *bare(it) == handle.0);
            is_given && self.may_free(site)
                || self.reaches_field(site, handle)
                    && field
                        .as_ref()
                        .is_some_and(|it| self.version.frees_members(call).contains(it))
        };
        let is_refilled = |site: &Site| {
            let is_emptied = handle.place() == Some(&handle.0);
            handle.ends_at(self.version, site)
                || is_emptied && *site != self.route.call && handle.is_used_at(site)
        };
        let earlier = self.sites().find(|it| {
            *it != self.route.call && releases(it) && self.route.follows(it, &is_refilled)
        })?;
        Some(format!("may have been released at {}", earlier.at()))
    }

    /// `realloc` is not among these: where it fails, its argument is still the caller's.
    fn may_free(&self, site: &Site) -> bool {
        let hands_on = || {
            let is_kept = site.call().is_some_and(|call| call.result.is_some());
            !is_kept
                && site.callee().is_some_and(|it| {
                    matches!(self.version.model(it), crate::callees::Model::Release)
                })
        };
        site.call().and_then(|call| self.version.release(call)).is_some_and(|it| it.frees())
            || hands_on()
    }

    /// Whether the release follows only one outcome of a call, as it does a failure.
    fn depends_on_outcome(&self, call: &Site) -> bool {
        let ends = |it: &Site| it.exit().is_some() || it.call().is_some();
        let test = call.later(ends).pop().filter(|it| matches!(it.exit(), Some(Exit::Branch(..))));
        let misses = |side| !Site::reach(vec![side], |it| it == call).contains(&self.route.call);
        call.call().is_some_and(|call| call.result.is_some())
            && test.is_some_and(|test| {
                test.next().into_iter().any(misses)
                    || self.route.via.as_ref().is_some_and(|via| via.0 == test)
            })
    }

    /// Whether a call such as `strtok_r` keeps its place in a local, which the release outlasts.
    fn is_done_with_marks(&self, site: &Site) -> bool {
        let call = site
            .call()
            .filter(|it| self.version.row_of(it).is_some_and(|row| row.has(Fact::Marks)));
        let mark = call.and_then(|call| call.arguments.last()).map(bare);
        mark.is_some_and(|mark| {
            let later = self.route.call.later(|_| false);
            matches!(mark, Expr::Slot(_))
                && !later.iter().any(|it| it.mentions(|part| part == mark))
        })
    }

    /// A callee that has taken it over. One that reports a failure is taken to have left it then.
    fn keeper(&self, handle: &Handle) -> Option<String> {
        // As `realloc` and `fdopen` do.
        let takes_over = |row: &Row| {
            let wraps = [Parameter::Fd, Parameter::Mode] == row.parameters;
            row.acquires().is_some() && (row.releases().is_some() || wraps)
        };
        let takes = |site: &Site| {
            let (Some(call), Some(name)) = (site.call(), site.callee()) else { return false };
            let mut positions =
                (0..call.arguments.len()).filter(|&it| *bare(&call.arguments[it]) == handle.0);
            positions.any(|it| {
                self.version.pointers.keeps(name, it)
                    || self.version.row(name).is_some_and(takes_over)
            }) && !self.depends_on_outcome(site)
                && !self.is_done_with_marks(site)
        };
        let is_pointed_to = self.release.is_direct;
        let site = self.sites().find(|it| {
            is_pointed_to
                && *it != self.route.call
                && takes(it)
                && self.route.follows(it, &|it| handle.ends_at(self.version, it))
        })?;
        Some(format!("is kept by `{}` at {}", identifier(site.callee()?), site.at()))
    }

    /// Memory that outlives the call may hold it only if it gets another value, or is being taken down.
    fn left_in_memory(&self, handle: &Handle) -> Option<String> {
        let place = handle.place().filter(|it| !matches!(address_root(it), Expr::Slot(_)))?;
        let clearing = Route::clearing(&self.route.call);
        let is_replaced = |site: &Site| {
            handle.is_set_by(site) && (Some(site) != clearing.as_ref() || self.was_cleared(place))
        };
        let later = self.route.call.later(is_replaced);
        let is_left = later.iter().any(|it| matches!(it.exit(), Some(Exit::Return(_))));
        let name =
            Member::at(place).map_or("memory".into(), |it| format!("`{}`", identifier(it.name())));
        (is_left && !self.is_unlinked(handle) && !self.takes_down(address_root(place)))
            .then(|| format!("can still be reached through {name}"))
    }

    /// Whether a place got another value between being read and the release of what it held.
    fn is_unlinked(&self, handle: &Handle) -> bool {
        let start = vec![Site::start(Side::New, self.function())];
        let is_subject = self.route.call.operands().into_iter().any(|it| *bare(it) == handle.0);
        !is_subject && !self.route.leads(start, &|it| handle.is_set_by(it)) && self.sites().any(|it| handle.is_set_by(&it) && matches!(it.action(), Some(Action::Store { value, .. }) if !matches!(bare(value), Expr::Local(..))))
    }

    /// Whether the old version too set a field to a constant, and so lost what it held.
    fn was_cleared(&self, place: &Expr) -> bool {
        let old = self.written.old.program.function(&self.function().name).known();
        let clears = |action: &Action| matches!(action, Action::Store { address, value } if value.constant().is_some() && Member::at(address).is_some() && Member::at(address) == Member::at(place));
        old.is_some_and(|old| old.statements().any(|it| clears(&it.action)))
    }

    /// Whether the function is the end of a record: it releases that, or for good another part of it.
    fn takes_down(&self, record: &Expr) -> bool {
        let is_part = |subject: &Expr| {
            let root = Handle(subject.clone()).place().map(|it| address_root(it).clone());
            subject == record
                || root.is_some_and(|it| {
                    it == *record || matches!((&it, record), (Expr::Global(_), Expr::Global(_)))
                })
        };
        let subject_of = |site: &Site| {
            let call = site.call()?;
            call.arguments
                .iter()
                .map(bare)
                .find(|it| is_part(it))
                .filter(|_| self.may_free(site))
                .cloned()
        };
        let call = &self.route.call;
        let is_beside = |site: &Site| {
            site.later(|_| false).contains(call) || call.later(|_| false).contains(site)
        };
        let ends_it = |site: &Site| {
            let Some(part) =
                subject_of(site).map(Handle).filter(|_| site != call && is_beside(site))
            else {
                return false;
            };
            let is_refilled = |it: &Site| {
                part.is_set_by(it) && it.operands().last().is_some_and(|it| it.constant().is_none())
            };
            part.0 == *record || self.is_old(site) && !site.later(|_| false).iter().any(is_refilled)
        };
        *self.function().name == *Module::MAIN || self.sites().any(|site| ends_it(&site))
    }

    /// Whether the old version has a call like this one, with the same field in it.
    fn is_old(&self, site: &Site) -> bool {
        let members = |site: &Site| {
            let places = site
                .operands()
                .into_iter()
                .filter_map(|it| Handle(bare(it).clone()).place().and_then(Member::at));
            Vec::from_iter(places)
        };
        let old = self.written.old.program.function(&site.function.name).known();
        old.is_some_and(|old| {
            Site::all(Side::Old, &old).any(|it| {
                it.call().is_some() && members(&it) == members(site) && it.callee() == site.callee()
            })
        })
    }

    /// What speaks against the value that a handle may have: there is none, or it is only borrowed.
    fn origin(&self, handle: &Handle) -> Option<String> {
        let start = vec![Site::start(Side::New, self.function())];
        let call = &self.route.call;
        let gives_value = |site: &Site| match handle.place().map(address_root) {
            Some(slot @ Expr::Slot(_)) => {
                site != call
                    && site.mentions(|it| it == slot)
                    && !matches!(site.action(), Some(Action::Check(..)))
                    && site.exit().is_none()
            }
            _ => handle.is_set_by(site) && !matches!(site.action(), Some(Action::Forget(_))),
        };
        let is_unset = self.route.leads(start, &gives_value);
        match (&handle.0, handle.place().map(address_root)) {
            (Expr::Local(_, id), _) if is_unset && id.0 < self.function().parameters => {
                if let Some(why) = self.of_parameter(*id) {
                    return Some(why);
                }
            }
            (Expr::Local(..), _) | (_, Some(Expr::Slot(_))) if is_unset && self.release.frees() => {
                return Some("may have no value".into());
            }
            _ => {}
        }
        let sets = self.sites().filter(|it| {
            handle.is_set_by(it)
                && !self.is_told_apart(handle, it)
                && self.route.follows(it, &|it| handle.is_set_by(it))
        });
        Vec::from_iter(sets).iter().find_map(|site| self.value_given(site))
    }

    /// Whether a site gives a handle the address of a variable, and a test of that keeps it from the
    /// release, as where a small buffer serves until more is needed.
    fn is_told_apart(&self, handle: &Handle, site: &Site) -> bool {
        let given = site.operands().pop().map(bare);
        let Some(given @ (Expr::Slot(_) | Expr::Global(_))) = given else { return false };
        let turns_away = |test: &Site| {
            let Some(Exit::Branch(condition, ..)) = test.exit() else { return false };
            let Expr::Binary(op @ (BinaryOp::Eq | BinaryOp::Ne), a, b) = bare(&condition.value)
            else {
                return false;
            };
            let compares =
                [(a, b), (b, a)].iter().any(|(a, b)| *bare(a) == handle.0 && bare(b) == given);
            let same = Vec::from_iter(Route::side(test, *op == BinaryOp::Eq));
            compares && !self.route.leads(same, &|it| it == test || handle.is_set_by(it))
        };
        !self.route.follows(site, &|it| handle.is_set_by(it) || turns_away(it))
    }

    fn value_given(&self, site: &Site) -> Option<String> {
        let is_borrowed = match site.action()? {
            Action::Assign(_, value) | Action::Store { value, .. } => match bare(value) {
                copied @ Expr::Local(..) => {
                    let route = Route { call: site.clone(), via: None };
                    let depth = self.depth.checked_sub(u8::from(!self.is_temporary(copied)))?;
                    return Inquiry { route: &route, depth, ..*self }
                        .origin(&Handle(copied.clone()));
                }
                Expr::Load(..) => false,
                other => {
                    other.constant().is_none_or(|it| it != 0 && value.ty().number(it) != -1)
                        && self.release.is_direct
                }
            },
            Action::Call(call) => match (
                self.version.row_of(call),
                site.callee().and_then(|it| self.version.program.function(it).known()),
            ) {
                (Some(row), _) => row.acquires().is_none(),
                (_, Some(callee)) => {
                    let is_static = |it: &Source| matches!(it, Source::Literal | Source::Global(_));
                    self.version.model(&callee.name).is_silent()
                        || self.release.is_direct
                            && self.version.results(&callee).iter().any(is_static)
                }
                _ => false,
            },
            _ => false,
        };
        is_borrowed.then(|| format!("may be only borrowed, at {}", site.at()))
    }

    fn is_temporary(&self, expr: &Expr) -> bool {
        matches!(expr, Expr::Local(_, id) if self.function().locals[id.0].name.is_empty())
    }

    /// What was passed in is the caller's, unless the function takes it down or each caller is done with it.
    fn of_parameter(&self, parameter: LocalId) -> Option<String> {
        let (program, name) = (self.version.program, &self.function().name);
        let users = program.users(name);
        let is_named = |site: &Site| site.callee() == Some(name);
        let callers =
            users.iter().filter(|it| *it != name).filter_map(|it| program.function(it).known());
        let calls = Vec::from_iter(
            callers.flat_map(|it| Vec::from_iter(Site::all(Side::New, &it).filter(is_named))),
        );
        let own = Expr::Local(self.function().locals[parameter.0].ty, parameter);
        let are_known =
            program.exposure(name) < Exposure::Open && !calls.is_empty() && self.depth > 0;
        if !are_known && !self.takes_down(&own) {
            return Some("belongs to a caller".into());
        }
        calls.into_iter().find_map(|call| {
            let subject = bare(call.call()?.arguments.get(parameter.0)?).clone();
            let (route, depth) = (Route { call, via: None }, self.depth.checked_sub(1)?);
            Inquiry { route: &route, depth, ..*self }.of(&subject)
        })
    }
}

/// Whether a function, or one that it calls, names a global or a field.
fn names(version: &Callees<'_>, function: &str, member: &Member, depth: u8) -> bool {
    version.program.function(function).known().is_some_and(|function| {
        let mut found = false;
        function.visit(|expr, _| found |= member.is_at(expr));
        found
            || depth > 0
                && function.callees().any(|callee| names(version, callee, member, depth - 1))
    })
}
