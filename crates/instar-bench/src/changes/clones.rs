//! A folder of clones, and what `git` says of them.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, ensure};

/// The clone of a project such as `curl/curl`, bare or not, under any of its usual names.
pub(super) fn find(folder: &Path, project: &str) -> anyhow::Result<PathBuf> {
    let (owner, name) = project.split_once('/').unwrap_or(("", project));
    let names = ["/", "+", "-", "_", "__"].map(|joint| [owner, name].join(joint));
    let names = names.iter().map(String::as_str).chain([name]);
    let places = names.flat_map(|name| ["", ".git", "/repo"].map(|end| format!("{name}{end}")));
    let is_clone = |path: &PathBuf| path.join(".git").exists() || path.join("objects").is_dir();
    let clone = places.map(|place| folder.join(place.trim_start_matches('/'))).find(is_clone);
    clone.with_context(|| {
        let folder = folder.display();
        format!("{folder} has no clone of {project}: clone it there, or use --filter")
    })
}

/// What a git command prints.
pub(super) fn git(clone: &Path, arguments: &[&str]) -> anyhow::Result<String> {
    let output = Command::new("git").arg("-C").arg(clone).args(arguments).output();
    let output = output.context("cannot run git")?;
    let complaint = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "git fails in {}: {}", clone.display(), complaint.trim());
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

/// Whether a file belongs to a project's tests, examples or fuzzers.
pub(super) fn is_aside(file: &str) -> bool {
    let words = ["test", "tests", "testing", "regress", "example", "examples", "fuzz", "fuzzers"];
    file.starts_with("t/") || file.split(['/', '.', '_', '-']).any(|word| words.contains(&word))
}
