//! Everything about an update that can be worked out before the process is stopped.
//!
//! The whole new program is mapped beside the old, and afterwards no old code runs but for frames
//! that are known to be the same. So inlining, clones and link-time optimisation need no case each.

mod anchors;
mod behind;
mod binding;
mod counts;
mod escape;
mod flow;
mod frames;
mod image;
mod layout;
pub(crate) mod loading;
mod merge;
mod pairs;
mod pristine;
mod reach;
mod reliance;
mod strays;
mod tail;
mod twins;

use instar_ir::Both;

pub(crate) use binding::{Binding, Imports};
pub(crate) use frames::{Fate, Resume, fate};
pub(crate) use image::Image;
pub(crate) use merge::Merge;
pub(crate) use pairs::Pairs;
pub(crate) use reach::{Involvement, Reach, foreseen};
pub(crate) use reliance::Reliance;
pub(crate) use strays::Strays;
pub(crate) use twins::immediate;

use crate::ledger::{Ledger, Version};
use crate::{Error, Hazard, HazardKind, Program, Setting, Sources};

/// What is the same for every process of an update.
pub(crate) struct Brief<'a> {
    pub programs: Both<&'a Program>,
    pub sources: &'a Sources<'a>,
    pub pairs: &'a Pairs,
    /// The values that keep the old behaviour.
    pub needed: &'a [Setting],
    /// The values that a person gave.
    pub given: &'a [Setting],
}

/// An update of the processes that share one ledger.
pub(crate) struct Plan<'a> {
    pub binding: Binding<'a>,
    pub merge: Merge,
    pub strays: Strays,
    pub image: Image,
    /// The ledger before the switch and after it.
    pub ledgers: Both<Ledger>,
    /// If there are any, nothing else here may be used.
    pub hazards: Vec<Hazard>,
}

impl<'a> Plan<'a> {
    /// Plans for a new image at `base`.
    pub(crate) fn new(
        brief: &Brief<'a>,
        ledger: &Ledger,
        base: u64,
        imports: Imports,
    ) -> Result<Self, Error> {
        let Brief { programs, sources, pairs, .. } = *brief;
        let mut hazards = Vec::new();
        let mut binding =
            Binding::new(programs, pairs, (&ledger.homes, base), imports, &mut hazards);
        hazards.extend(anchors::settle(&mut binding, sources));
        let mut merge = Merge::of(&binding);
        for setting in brief.needed {
            hazards.extend(merge.set(&binding, setting).err().map(|why| {
                let reason = format!("the old behaviour needs {setting}, but {why}");
                HazardKind::Assumption.of(&setting.name, reason)
            }));
        }
        for setting in brief.given {
            merge.set(&binding, setting).map_err(|why| Error::Usage(format!("--set: {why}")))?;
        }

        let mut history = ledger.history.clone();
        history[0].sources.get_or_insert_with(|| sources.names.old.clone());
        history.push(Version::of(programs.new, base, Some(&sources.names.new)));
        let next = Ledger { history, homes: binding.homes.new.clone() };
        let (strays, image) = (Strays::of(&binding, sources), Image::of(&binding, &merge));
        let ledgers = Both { old: ledger.clone(), new: next };
        Ok(Plan { binding, merge, strays, image, ledgers, hazards })
    }
}
