//! How well a witness shows a change. Any witness is true, but one that needs a null argument or a
//! failed assertion tells a reader of a state that the program never has.

use instar_ir::run::Stop;
use instar_ir::{Language, Type};

use super::run::Run;
use super::setting::Setting;

/// What a pair of runs is judged by.
#[derive(Clone, Debug, Default)]
pub(crate) struct Merit {
    /// How many of the two crashed or were cut short.
    bad_ends: usize,
    /// The arguments, each with its bits unless it is an address.
    arguments: Vec<(Type, Option<u64>)>,
}

impl Merit {
    pub(super) fn of(setting: &Setting<'_>, runs: &[Run<'_>; 2]) -> Merit {
        if setting.language == Language::W {
            return Merit::default();
        }
        let arguments = runs[1].arguments.iter().map(|it| (it.ty, it.known())).collect();
        Merit { bad_ends: runs.iter().filter(|run| ends_badly(run)).count(), arguments }
    }

    /// Counts the bad ends, the null arguments that none of the program's `calls` passes, and one
    /// more if each of those passes another constant somewhere.
    pub(super) fn flaws(&self, calls: &[Vec<Option<u64>>]) -> usize {
        let is_stray_null = |&(position, argument): &(usize, &(Type, Option<u64>))| {
            *argument == (Type::Pointer, Some(0))
                && !calls.iter().any(|call| call.get(position) == Some(&Some(0)))
        };
        let fits = |call: &Vec<Option<u64>>| {
            let mut pairs = call.iter().zip(&self.arguments);
            pairs.all(|(passed, (ty, bits))| passed.is_none_or(|it| Some(ty.wrap(it)) == *bits))
        };
        let is_unusual = !calls.is_empty() && !calls.iter().any(fits);
        let nulls = self.arguments.iter().enumerate().filter(is_stray_null).count();
        self.bad_ends + nulls + usize::from(is_unusual)
    }
}

/// Whether a run ended other than by returning or by leaving the program on purpose.
fn ends_badly(run: &Run<'_>) -> bool {
    !matches!(run.stop, None | Some(Stop::Exit(_)))
}
