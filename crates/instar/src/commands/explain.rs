//! `instar explain`. Each class has a text in `explanations/`, whose example is a test.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use instar::Class;

use super::Exit;
use crate::console;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The class [default: list them all]
    #[arg(value_parser = class_parser())]
    class: Option<Class>,
}

pub(crate) fn run(args: Args) -> anyhow::Result<Exit> {
    match args.class {
        Some(class) => console::print(explanation(class))?,
        None => console::print(Class::ALL.iter().map(|&class| title(class)).collect::<String>())?,
    }
    Ok(Exit::Success)
}

fn class_parser() -> impl TypedValueParser<Value = Class> {
    PossibleValuesParser::new(Class::ALL.iter().map(|class| class.name())).try_map(|name| {
        Class::ALL.iter().copied().find(|class| class.name() == name).ok_or("no such class")
    })
}

fn title(class: Class) -> String {
    let first = explanation(class).lines().next().unwrap_or_default();
    format!("{class:15}{}\n", first.split_once(": ").map_or(first, |(_, title)| title))
}

fn explanation(class: Class) -> &'static str {
    match class {
        Class::Config => include_str!("../../explanations/config.txt"),
        Class::Logging => include_str!("../../explanations/logging.txt"),
        Class::Layout => include_str!("../../explanations/layout.txt"),
        Class::Enum => include_str!("../../explanations/enum.txt"),
        Class::Widening => include_str!("../../explanations/widening.txt"),
        Class::CrashFix => include_str!("../../explanations/crash-fix.txt"),
        Class::ExitOnError => include_str!("../../explanations/exit-on-error.txt"),
        Class::ErrorReturn => include_str!("../../explanations/error-return.txt"),
        Class::Message => include_str!("../../explanations/message.txt"),
        Class::Init => include_str!("../../explanations/init.txt"),
        Class::Equivalence => include_str!("../../explanations/equivalence.txt"),
        Class::Other => include_str!("../../explanations/other.txt"),
        Class::Callers => include_str!("../../explanations/callers.txt"),
        Class::Version => include_str!("../../explanations/version.txt"),
        Class::LeakFix => include_str!("../../explanations/leak-fix.txt"),
    }
}
