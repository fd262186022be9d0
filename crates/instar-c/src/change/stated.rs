//! The version that a build script states for its project, and passes on to the sources.

use instar_ir::{Both, Release};

use crate::Side;
use crate::program::Units;

/// Each script at the root of a tree, with the call in it that names the project and its version.
const SCRIPTS: [(&str, &str); 4] = [
    ("configure.ac", "ac_init"),
    ("configure.in", "ac_init"),
    ("CMakeLists.txt", "project"),
    ("meson.build", "project"),
];

/// How the names end under which a build gives the number as an integer.
const FORMS: [&str; 7] = ["HEX", "ID", "MAJOR", "MINOR", "NUM", "NUMBER", "PATCH"];

/// The release, by the first script that states a number in both versions.
pub(super) fn release(units: &Units) -> Option<Release> {
    let stated = SCRIPTS.iter().find_map(|(file, call)| {
        let read = |side| statement(&units.project(side).snapshot.get(file)?.text, call);
        Both { old: read(Side::Old), new: read(Side::New) }.both()
    })?;
    let owners =
        [stated.new.0.to_uppercase().replace('-', "_"), "PACKAGE".into(), "PROJECT".into()];
    let names =
        owners.iter().flat_map(|owner| FORMS.map(|form| format!("{owner}_VERSION_{form}").into()));
    let number = stated.map(|(_, number)| number.clone());
    (number.old != number.new).then(|| Release {
        number,
        names: names.collect(),
        lookalikes: Vec::new(),
    })
}

/// The first word in a call, and the first after it that is a dotted number.
fn statement(script: &str, call: &str) -> Option<(String, String)> {
    let lower = script.to_ascii_lowercase();
    let mut starts =
        lower.match_indices(call).filter(|(at, _)| *at == 0 || lower[..*at].ends_with('\n'));
    let arguments =
        starts.find_map(|(at, _)| script[at + call.len()..].trim_start().strip_prefix('('))?;
    let is_part = |it: char| it.is_ascii_alphanumeric() || "._-+".contains(it);
    let words = Vec::from_iter(
        arguments.split(')').next()?.split(|it| !is_part(it)).filter(|it| !it.is_empty()),
    );
    let number = match words.iter().position(|word| word.eq_ignore_ascii_case("version")) {
        Some(keyword) => words.get(keyword + 1)?,
        None => words.get(1)?,
    };
    let number = number.trim_start_matches(|it: char| !it.is_ascii_digit());
    number.contains('.').then(|| (words[0].into(), number.into()))
}

#[cfg(test)]
mod tests {
    use super::statement;

    #[test]
    fn each_kind_of_script_states_its_version() {
        for (script, call, number) in [
            ("# AC_INIT(x, 0.1)\nAC_INIT([shop], [3.5a], [bugs])", "ac_init", Some("3.5a")),
            ("AC_INIT([shop], m4_esyscmd([cat v1.2]))", "ac_init", None),
            (
                "cmake_minimum_required(VERSION 3.7)\nproject(shop C VERSION 1.4.2)",
                "project",
                Some("1.4.2"),
            ),
            (
                "project('shop', 'c',\n meson_version: '>=0.47', version: '2.0')",
                "project",
                Some("2.0"),
            ),
            ("project(shop C)", "project", None),
        ] {
            assert_eq!(statement(script, call), number.map(|it| ("shop".into(), it.into())));
        }
    }
}
