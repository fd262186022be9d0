//! A real update, from the `lua-src` packages: Lua 5.4.6 to 5.4.7.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use instar_c::{Side, Status, Tree};
use serde_json::Value;

use crate::support::{NOTHING, Sandbox, open, summary, unreadable};

fn sources(package: &str, folder: &str) -> PathBuf {
    let mut cargo = Command::new(env!("CARGO"));
    let output = cargo
        .args(["metadata", "--format-version=1", "--filter-platform=host-tuple"])
        .output()
        .unwrap();
    let metadata: Value = serde_json::from_slice(&output.stdout).unwrap();
    let mut packages = metadata["packages"].as_array().unwrap().iter();
    let lua =
        packages.find(|found| found["name"] == "lua-src" && found["version"] == package).unwrap();
    Path::new(lua["manifest_path"].as_str().unwrap()).with_file_name(folder)
}

#[test]
fn the_update_is_read_in_full() {
    let [old, new] = [("546.0.2", "lua-5.4.6"), ("547.0.0", "lua-5.4.7")]
        .map(|(package, folder)| Tree::Directory(sources(package, folder)));
    let comparison = open(&old, &new);
    let listed = summary(&comparison);
    assert_eq!(unreadable(&comparison), NOTHING);
    assert!(listed.iter().all(|line| !line.ends_with(['?', '!'])), "{listed:?}");
    // The version string is made of macros, and nothing in the UTF-8 library was touched.
    assert!(
        listed.contains(&"affected lua_ident".to_owned()) && !listed.concat().contains("lutf8lib")
    );
    let changed: Vec<_> =
        comparison.differences().iter().filter(|d| d.status == Status::Changed).collect();
    assert!((60..80).contains(&changed.len()));
    for side in Side::BOTH {
        assert!(
            changed.iter().all(|d| comparison.program(side).function(&d.name).known().is_some())
        );
        assert!(comparison.program(side).function("luaV_execute").known().is_some());
    }
}

#[test]
fn a_reindented_copy_has_no_differences() {
    let (original, sandbox) = (sources("547.0.0", "lua-5.4.7"), Sandbox::new());
    for entry in fs::read_dir(&original).unwrap().map(Result::unwrap) {
        let text = fs::read_to_string(entry.path())
            .unwrap()
            .replace("\n  ", "\n\t")
            .replace(") {\n", ")\n{\n");
        sandbox.write(&format!("copy/{}", entry.file_name().display()), text);
    }
    let comparison = open(&Tree::Directory(original), &Tree::Directory(sandbox.path("copy")));
    assert_eq!(summary(&comparison), NOTHING);
    assert_eq!(unreadable(&comparison), NOTHING);
}
