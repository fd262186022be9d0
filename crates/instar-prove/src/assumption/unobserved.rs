//! *Unobserved*: what a function logs is not behaviour. Its calls are taken out of both versions,
//! but their arguments, their crashes, `errno` and their writes to memory still are behaviour: a
//! call that may show in one of those ways stays in.

use instar_ir::{Action, Call, Condition, Definition, Expr, Fault, Name, Origin};
use instar_ir::{Type, bare, identifier};

use super::draft::{Draft, Meaning};
use super::traces::{first_reader_of_errno, format_fits, overwrites_buffer};
use super::traces::{passes_freed, uses_up_list};
use crate::callees::{Callees, DEPTH};
use crate::site::Site;

/// The calls of one log function, in both versions.
#[derive(Clone, Debug, PartialEq)]
pub struct Unobserved {
    /// The function, as the source names it.
    pub callee: Name,
    /// The calls.
    pub sites: Vec<Site>,
}

impl Meaning for Unobserved {
    fn words(&self) -> String {
        format!("what `{}` logs is not behaviour", self.callee)
    }

    fn concerns(&self, function: &Name) -> bool {
        self.sites.iter().any(|site| site.function.name == *function)
    }

    fn edit(&self, draft: &mut Draft<'_>) {
        let version = draft.written[draft.side];
        for site in &self.sites {
            let (Some(call), Some(name)) = (site.call(), site.callee()) else { continue };
            if !draft.has(site) || *identifier(name) != *self.callee || !only_logs(version, site) {
                continue;
            }
            let is_wrapper = version.program.function(name) != Definition::Absent;
            let used = version.dereferences(name).into_iter().filter(|_| is_wrapper);
            let strings = version.needed_strings(call).into_iter();
            let strings = strings.filter(|string| !matches!(bare(string), Expr::Text(_)));
            for pointer in used.filter_map(|index| call.arguments.get(index)).chain(strings) {
                let value =
                    Expr::Accessible(pointer.clone().into(), Expr::int(Type::SIZE, 1).into());
                let check = Condition { value, text: Origin::default() };
                draft.insert(site, Action::Check(check, Fault::Access));
            }
            draft.delete(site);
            feeders(version, site).iter().for_each(|feeder| draft.delete(feeder));
        }
    }
}

impl Unobserved {
    /// Whether a call may set `errno`, as printing does when it fails.
    pub fn may_set_errno(version: &Callees<'_>, site: &Site) -> bool {
        let wrapper = site.callee().and_then(|name| version.program.function(name).known());
        let restores = |wrapper: &instar_ir::Function| {
            wrapper.statements().any(|statement| match &statement.action {
                Action::Store { address, .. } => version.is_errno(wrapper, address),
                _ => false,
            })
        };
        !wrapper.is_some_and(|wrapper| restores(&wrapper))
    }

    /// A later site that acts on the `errno` which a call leaves.
    pub fn reader_of_errno(version: &Callees<'_>, site: &Site) -> Option<Site> {
        first_reader_of_errno(version, site.next(), DEPTH / 2)
    }
}

/// Whether the call at a site logs and comes back, and nothing else can tell that it was made.
fn only_logs(version: &Callees<'_>, site: &Site) -> bool {
    let Some(call) = site.call() else { return false };
    call.result.is_none()
        && version.logs(call).is_some()
        && !version.never_returns(call)
        && format_fits(version, site, call)
        && !passes_freed(version, site, call)
        && !overwrites_buffer(version, site)
        && !uses_up_list(version, site)
        && !(Unobserved::may_set_errno(version, site)
            && Unobserved::reader_of_errno(version, site).is_some())
}

/// The calls such as `getpid()` that stand among the arguments of the call at a site.
fn feeders(version: &Callees<'_>, log: &Site) -> Vec<Site> {
    let sites = || Site::all(log.side, &log.function);
    let feeds = |site: &Site| {
        let Some(call @ Call { result: Some(result), .. }) = site.call() else { return false };
        log.function.locals[result.0].name.is_empty()
            && log.reads(*result)
            && version.only_asks(call)
            && sites().all(|user| user == *log || !user.reads(*result))
    };
    sites().filter(feeds).collect()
}
