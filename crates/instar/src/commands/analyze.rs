//! `instar analyze`

use std::fmt::Write;
use std::path::PathBuf;

use anyhow::Context;
use instar_w::Program;
use instar_w::analysis::{Analysis, Var, Vars};
use instar_w::syntax::StatementId;
use serde_json::json;

use super::{Exit, program};
use crate::console;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The program
    #[arg(value_name = "PROGRAM.w")]
    program: PathBuf,
    /// Analyse the first statement that starts on this line, or at this column of it
    #[arg(long, value_name = "LINE[:COLUMN]", value_parser = position)]
    line: Option<Position>,
    /// The variables that Imp is relative to [default: all in Def]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    relative_to: Vec<String>,
    /// The form of the result
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Text,
    Json,
}

#[derive(Clone, Copy)]
struct Position {
    line: u32,
    column: u32,
}

fn position(text: &str) -> Result<Position, std::num::ParseIntError> {
    let (line, column) = text.split_once(':').unwrap_or((text, "1"));
    Ok(Position { line: line.parse()?, column: column.parse()? })
}

pub(crate) fn run(args: Args) -> anyhow::Result<Exit> {
    let program = program::read(&args.program)?;
    let chosen = args.line.map(|position| statement_at(&program, position)).transpose()?;
    let code = chosen.as_ref().map_or(program.body(), std::slice::from_ref);
    let analysis = Analysis::new(&program);
    let relative_to = match &args.relative_to[..] {
        [] => analysis.defined(code),
        names => names.iter().map(|name| variable(&program, name)).collect::<Result<_, _>>()?,
    };
    let sets = [
        ("Use", analysis.used(code)),
        ("Def", analysis.defined(code)),
        ("Imp", analysis.imported(code, relative_to.clone())),
        ("LVar", analysis.loop_deciding(code)),
        ("CVar", analysis.crash_deciding(code)),
        ("TVar", analysis.termination_deciding(code)),
        ("Imp_o", analysis.output_imported(code)),
        ("TVar_o", analysis.output_termination_deciding(code)),
        ("OVar", analysis.output_deciding(code)),
    ];

    let (file, size) = (program.source().name(), analysis.size(code));
    let statement = chosen.map(|id| (program.line(id), program.show_statement(id).to_string()));
    let mut text = String::new();
    match args.format {
        Format::Text => {
            match statement {
                Some((line, statement)) => writeln!(text, "{file}:{line}: {statement}")?,
                None => writeln!(text, "{file}: the whole program")?,
            }
            for (name, set) in &sets {
                let relation = format!(" relative to {{{}}}", names(&relative_to).join(", "));
                let relation = if *name == "Imp" { &relation } else { "" };
                writeln!(text, "  {name:6} = {{{}}}{relation}", names(set).join(", "))?;
            }
            writeln!(text, "  size   = {size}")?;
        }
        Format::Json => {
            let statement = statement.map(|(line, text)| json!({ "line": line, "text": text }));
            let mut report = json!({
                "file": file, "statement": statement, "size": size, "relative_to": names(&relative_to),
            });
            sets.iter().for_each(|(name, set)| report[name] = names(set).into());
            writeln!(text, "{report:#}")?;
        }
    }
    console::print(text)?;
    Ok(Exit::Success)
}

fn statement_at(
    program: &Program,
    Position { line, column }: Position,
) -> anyhow::Result<StatementId> {
    let starts_there = |&id: &StatementId| {
        program.line(id) == line && program.source().column(program[id].span) >= column
    };
    let file = program.source().name();
    program
        .statements()
        .find(starts_there)
        .with_context(|| format!("no statement starts at {file}:{line}"))
}

fn variable<'a>(program: &Program, name: &'a str) -> anyhow::Result<Var<'a>> {
    let file = program.source().name();
    Var::find(program, name).with_context(|| format!("{file} declares no variable `{name}`"))
}

fn names(set: &Vars<'_>) -> Vec<String> {
    set.iter().map(Var::to_string).collect()
}
