//! A C program that shows a witness under the user's own compiler.
//!
//! It includes the real source of the function, so nothing in it rests on instar's reading of that
//! source. It builds the memory of the witness, replaces each outside function with a stub that
//! gives the witness's answers, and prints what the function does. It is a shell script too, which
//! builds and runs both versions and compares what they print.

mod driver;
mod stubs;

use instar_ir::Module;

use crate::evidence::{Evidence, Invocation, Witness};
use crate::recipe::Unreproducible;
pub(super) use driver::recipe;

/// How to compile one version.
#[derive(Clone, Debug, Default)]
pub struct Build {
    /// The directory that its file names are relative to: absolute, or relative to the reproducer.
    pub root: String,
    /// The `-I` and `-D` options that its files need.
    pub flags: Vec<String>,
}

/// The semantics that instar gives C, and a link that does not mind code which is never reached.
const OPTIONS: &str = "-w -fwrapv -fno-strict-aliasing -fno-builtin -ffp-contract=off -fcommon \
    -no-pie -Wl,--unresolved-symbols=ignore-all";
const SANITISERS: &str = " -fsanitize=address,undefined -fno-sanitize=alignment,shift-base \
    -fno-sanitize-recover=all";

/// One C file that includes the old version's source if `OLD` is defined and else the new one's,
/// sets up the witness, and prints what the function does. `sh FILE` builds and runs both, and
/// exits with 1 if they differ.
pub fn reproducer(witness: &Witness, builds: [&Build; 2]) -> Result<String, Unreproducible> {
    let Evidence::Invocation(invocation) = &witness.evidence else {
        return Err(Unreproducible("a witness for W is replayed with `instar run`".into()));
    };
    let recipe = invocation.recipe.as_ref().map_err(Clone::clone)?;
    let paths = [0, 1].map(|side| {
        let path = |file| std::path::Path::new(&builds[side].root).join(file).display().to_string();
        recipe.files[side].iter().map(|file| path(&**file)).collect::<Vec<_>>()
    });
    let mut words = paths.iter().flatten().chain(builds.iter().flat_map(|build| &build.flags));
    if let Some(odd) = words.find(|word| word.contains(char::is_control)) {
        return Err(Unreproducible(format!("{odd:?} has a control character")));
    }
    let [old, new] = [&paths[0][0], &paths[1][0]];
    if old.contains('"') || new.contains('"') {
        return Err(Unreproducible("`#include` cannot name a path with a double quote".into()));
    }
    let is_main = &*invocation.function == Module::MAIN;
    let (hide, reveal) = match is_main {
        true => ("", ""),
        false => ("#undef main\n#define main original_main\n", "#undef main\n"),
    };
    let options = format!(
        "{OPTIONS}{}{}",
        if is_main { "" } else { " -Dmain=original_main" },
        if recipe.crashes { SANITISERS } else { "" }
    );
    let commands = [0, 1].map(|side| {
        let others = paths[side][1..].iter().map(|path| match path.starts_with('-') {
            true => format!("./{path}"),
            false => path.clone(),
        });
        builds[side].flags.iter().cloned().chain(others).map(|word| quoted(&word)).collect()
    });
    Ok(format!(
        "{}\n{}\n{hide}#ifdef OLD\n#include \"{old}\"\n#else\n#include \"{new}\"\n#endif\n{reveal}\n{}",
        script(&options, commands),
        summary(invocation),
        recipe.text
    ))
}

fn script(options: &str, [old, new]: [String; 2]) -> String {
    format!(
        r#"#if 0 /* Run this file with sh. It builds both versions, runs them and compares them. */
cd "$(dirname "$0")" && self="./$(basename "$0")" && work=$(mktemp -d) || exit 2
trap 'rm -r "$work"' EXIT
options='{options}'
export TZ=UTC
${{CC:-cc}} $options -DOLD "$self"{old} -o "$work/old" -lm || exit 2
${{CC:-cc}} $options "$self"{new} -o "$work/new" -lm || exit 2
cd "$work"
for version in old new; do
    {{ ASAN_OPTIONS=detect_leaks=0 timeout 5 ./$version; echo "[status $?]"; }} </dev/null 2>&1 |
        head -c 100000 >$version.txt
    echo "--- $version"; cat $version.txt
done
if cmp -s old.txt new.txt; then echo "--- no difference"; exit 0; fi
echo "--- the versions differ"; exit 1
#endif
"#
    )
}

fn summary(invocation: &Invocation) -> String {
    let Invocation { function, arguments, old, new, .. } = invocation;
    let arguments: Vec<_> =
        arguments.iter().map(|a| format!("{} = {}", a.place, a.value)).collect();
    let function = instar_ir::identifier(function);
    format!("// {function}({})\n//   old: {old}\n//   new: {new}\n", arguments.join(", "))
}

/// A space and one word of the shell.
fn quoted(word: &str) -> String {
    format!(" '{}'", word.replace('\'', r#"'"'"'"#))
}
