//! The answer to an update, and the status of a process, for people. The last line is the result.

use std::collections::BTreeSet;
use std::fmt::{self, Display, Formatter};

use instar_native::{Account, Running, Summary, Switched};

use super::{Answer, Outcome, Status};
use crate::{Detail, Format, Look, printable};

/// No more names than this are listed on a line.
const LISTED: usize = 8;

impl Display for Answer {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Account { hazards, notes, settings, plan, processes } = &self.account;
        if let Some(report) = &self.check {
            let detail = if self.unaccepted.is_empty() { Detail::Brief } else { Detail::Normal };
            writeln!(
                f,
                "Behaviour: {}",
                report.render(Format::Text, Look { detail, colour: true })
            )?;
            writeln!(
                f,
                "State: {}",
                if hazards.is_empty() { "nothing stands in the way" } else { "refused" }
            )?;
        }
        hazards.iter().try_for_each(|hazard| line(f, "hazard", &hazard.reason))?;
        settings.iter().try_for_each(|setting| line(f, "sets", &setting.to_string()))?;
        notes.iter().try_for_each(|note| line(f, "note", note))?;
        plan.iter().try_for_each(|plan| write_plan(f, plan))?;
        if self.outcome != Outcome::AlreadyApplied {
            writeln!(f)?;
        }
        for Switched { pid, threads, pause_ms, .. } in processes {
            let threads =
                if *threads == 1 { "1 thread".into() } else { format!("{threads} threads") };
            writeln!(f, "switched process {pid}, with {threads}, in a pause of {pause_ms:.3} ms")?;
        }
        match self.outcome {
            Outcome::Applied => writeln!(f, "applied"),
            Outcome::AlreadyApplied => {
                writeln!(f, "already applied: the process runs this program")
            }
            Outcome::Applicable => {
                writeln!(f, "dry run: nothing stands in the way, and nothing was changed")
            }
            Outcome::PartlyApplied => {
                writeln!(
                    f,
                    "partly applied: the other processes run the old program; run this again to update them"
                )
            }
            Outcome::Refused if self.unaccepted.is_empty() => {
                writeln!(f, "refused, and nothing was changed")
            }
            Outcome::Refused => {
                let names = printable(&Vec::from_iter(self.unaccepted.iter().cloned()).join(","));
                let rest = if hazards.is_empty() { "" } else { "; that lifts no hazard" };
                writeln!(
                    f,
                    "refused, and nothing was changed; if these changes are meant, add --accept {names}{rest}"
                )
            }
        }
    }
}

fn line(f: &mut Formatter<'_>, label: &str, text: &str) -> fmt::Result {
    writeln!(f, "  {label:<7} {}", printable(text))
}

fn write_plan(f: &mut Formatter<'_>, plan: &Summary) -> fmt::Result {
    writeln!(
        f,
        "\nPlan: map the new program ({} KiB), and move the threads into it",
        plan.image_bytes >> 10
    )?;
    let lists = [
        ("new code", &plan.changed_functions),
        ("new variables", &plan.new_variables),
        ("new values", &plan.new_values),
        ("moved variables", &plan.moved_variables),
        ("new imports", &plan.new_imports),
        ("left behind", &plan.left_behind),
    ];
    let mut lists = lists.into_iter().filter(|(_, names)| !names.is_empty());
    lists.try_for_each(|(label, names)| writeln!(f, "  {label:<16} {}", listed(names)))
}

fn listed(names: &BTreeSet<String>) -> String {
    let first = printable(&Vec::from_iter(names.iter().take(LISTED).cloned()).join(", "));
    match names.len().saturating_sub(LISTED) {
        0 => first,
        more => format!("{first} and {more} more"),
    }
}

impl Display for Status {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for Running { pid, versions, left_behind } in &self.processes {
            let named = |version: &instar_native::Version| {
                let sources =
                    version.sources.as_ref().map_or(String::new(), |name| format!("{name}, "));
                printable(&format!("{} ({sources}build id {})", version.program, version.build_id))
            };
            let Some((current, earlier)) = versions.split_last() else { continue };
            writeln!(f, "process {pid} runs {}", named(current))?;
            match earlier {
                [] => writeln!(f, "  it has not been updated")?,
                [first] => writeln!(f, "  after 1 update, from {}", named(first))?,
                [first, .., last] => {
                    writeln!(
                        f,
                        "  after {} updates, the last from {}",
                        earlier.len(),
                        named(last)
                    )?;
                    writeln!(f, "  it was started as {}", named(first))?;
                }
            }
            if !left_behind.is_empty() {
                writeln!(f, "  still running in earlier code: {}", listed(left_behind))?;
            }
        }
        Ok(())
    }
}
