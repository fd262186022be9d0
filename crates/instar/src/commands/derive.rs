//! `instar derive`

use std::path::PathBuf;

use instar_w::derive::{Claim, Failure, derive};

use super::{Exit, program};
use crate::console;

#[derive(clap::Args)]
#[command(
    after_help = "Exit codes: 0 derived, 1 not derivable, 2 bad usage or input, 3 the search was cut short"
)]
pub(crate) struct Args {
    /// The old version
    #[arg(value_name = "OLD.w")]
    old: PathBuf,
    /// The new version
    #[arg(value_name = "NEW.w")]
    new: PathBuf,
    /// The same output sequence, termination in the same way, or equivalent computation of a variable
    #[arg(long, value_name = "output|termination|value=NAME", value_parser = claim, default_value = "output")]
    rule: Claim,
}

fn claim(text: &str) -> Result<Claim, &'static str> {
    match (text, text.strip_prefix("value=")) {
        ("output", _) => Ok(Claim::Output),
        ("termination", _) => Ok(Claim::Termination),
        (_, Some(name)) if !name.is_empty() => Ok(Claim::Value(name.into())),
        _ => Err("use `output`, `termination` or `value=NAME`"),
    }
}

pub(crate) fn run(args: Args) -> anyhow::Result<Exit> {
    let (old, new) = (program::read(&args.old)?, program::read(&args.new)?);
    let claim = match &args.rule {
        Claim::Output => "the same output sequence".into(),
        Claim::Termination => "termination in the same way".into(),
        Claim::Value(name) => format!("equivalent computation of {name}"),
    };
    let (exit, text) = match derive(&old, &new, &args.rule) {
        Ok(derivation) => {
            let rules = if derivation.is_extended() {
                "with extended steps"
            } else {
                "by the paper's rules"
            };
            (Exit::Success, format!("derived {rules}: {claim}\n{derivation}"))
        }
        Err(Failure::Unmet(obligation)) => {
            let advice = "The rules only compare text, so the claim may still hold; `instar check` decides more.";
            (Exit::Failure, format!("not derivable: {claim}\n{obligation}{advice}\n"))
        }
        Err(failure @ Failure::OutOfBudget) => {
            (Exit::Undecided, format!("undecided: {claim}\n{failure}\n"))
        }
        Err(failure @ Failure::Undeclared { .. }) => return Err(failure.into()),
    };
    console::print(text)?;
    Ok(exit)
}
