//! What a compiler needs to read the same code.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, ensure};
use instar_c::{Comparison, Settings, Side, Tree};
use serde_json::Value;

use super::cost::measure;

/// The seconds of `cc -fsyntax-only` over every C file of both versions, configured as instar
/// guesses, so that the compiler does not stop at a missing `config.h`.
pub(super) fn both_trees(clone: &Path, versions: [&str; 2]) -> anyhow::Result<f64> {
    let [old, new] =
        versions.map(|tag| Tree::Revision { repository: clone.into(), revision: tag.into() });
    let comparison = Comparison::open(&old, &new, &Settings::default())?;
    let mut seconds = 0.0;
    for (side, version) in Side::BOTH.into_iter().zip(versions) {
        let folder = tempfile::tempdir()?;
        comparison.export(side, folder.path())?;
        for file in git(clone, &["ls-tree", "-r", "--name-only", version])?
            .lines()
            .filter(|file| file.ends_with(".c"))
        {
            let mut cc = Command::new("cc");
            cc.current_dir(&folder).args(comparison.flags(side, file)).args([
                "-w",
                "-fsyntax-only",
                file,
            ]);
            seconds += measure(&mut cc)?.0.seconds;
        }
    }
    Ok(seconds)
}

/// The seconds of `cc -fsyntax-only` over both versions of one file, with the options that the
/// clone's database has for it.
pub(super) fn both_files(clone: &Path, versions: [&str; 2], file: &str) -> anyhow::Result<f64> {
    let database: Vec<Value> =
        serde_json::from_slice(&fs::read(clone.join("compile_commands.json"))?)?;
    let is_for_file = |entry: &&Value| entry["file"].as_str().is_some_and(|it| it.ends_with(file));
    let entry = database.iter().find(is_for_file);
    let command = entry.and_then(|entry| shlex::split(entry["command"].as_str()?));
    let command = command.with_context(|| format!("the database has no command for {file}"))?;
    // Kbuild ends each command with `-c -o OBJECT SOURCE`, and has dependencies written too.
    let options = command[1..].iter().take_while(|option| *option != "-c");
    let options = Vec::from_iter(options.filter(|option| !option.starts_with("-Wp,-M")));
    let (folder, mut seconds) = (tempfile::tempdir()?, 0.0);
    for version in versions {
        let copy = folder.path().join("copy.c");
        fs::write(&copy, git(clone, &["show", &format!("{version}:{file}")])?)?;
        let mut cc = Command::new("cc");
        cc.current_dir(clone).arg("-iquote").arg(Path::new(file).with_file_name("."));
        let (cost, code) = measure(cc.args(&options).args(["-w", "-fsyntax-only"]).arg(copy))?;
        ensure!(code == Some(0), "cc cannot read {file} of {version}; is the kernel prepared?");
        seconds += cost.seconds;
    }
    Ok(seconds)
}

pub(super) fn git(clone: &Path, arguments: &[&str]) -> anyhow::Result<String> {
    let output = Command::new("git").current_dir(clone).args(arguments).output()?;
    ensure!(output.status.success(), "git: {}", String::from_utf8_lossy(&output.stderr));
    Ok(String::from_utf8(output.stdout)?)
}
