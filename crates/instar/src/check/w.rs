//! Checking W: a pair of programs is one item, judged as a whole.

use std::path::Path;

use instar_c::Side;
use instar_ir::Module;
use instar_judge::Prover;
use instar_w::Program;

use super::judged::{Judged, fingerprint, prove};
use crate::report::{Item, Kind, Reproducer, Span, Status};
use crate::{Config, Error, text};

pub(super) fn judge([old, new]: [&Path; 2], config: &Config) -> Result<Judged, Error> {
    let programs = [read(old)?, read(new)?];
    let [old, new] = programs.each_ref().map(Program::source);
    let [old_span, new_span] = [old, new].map(|source| {
        let (file, lines) = (source.name().to_string(), source.text().lines().count());
        Some(Span { name: file.clone(), file, line: 1, last_line: lines.max(1) as u32 })
    });

    let mut item = Item::new(Kind::Program, Status::Changed, old_span, new_span);
    item.fingerprint = Some(fingerprint([old.text().trim(), new.text().trim()]));
    let [old_module, new_module] = programs.each_ref().map(Program::lower);
    let prover = Prover::new(&old_module, &new_module, config.prover_options());
    let finding = prove(&mut item, || prover.entry(&Module::MAIN.into()));
    if config.reproducer.is_some() && finding.is_some_and(|finding| finding.witness.is_some()) {
        let why = "a W witness is replayed with `instar run`, from its input and `--set`";
        item.reproducer = Some(Reproducer::Impossible(why.into()));
    }

    let sources = [(Side::Old, old), (Side::New, new)]
        .map(|(side, source)| ((side, source.name().into()), source.text().into()));
    Ok(Judged { items: vec![item], notes: Vec::new(), sources: sources.into() })
}

fn read(file: &Path) -> Result<Program, Error> {
    Program::from_bytes(&file.to_string_lossy(), &text::read_bytes(file)?).map_err(|error| {
        let rendered = error.render(false);
        Error::W(rendered.strip_prefix("error: ").unwrap_or(&rendered).into())
    })
}
