//! The macros that a compiler starts with, as files. `rucc` knows which they are.

use std::collections::BTreeSet;

use rucc_base::Interner;
use rucc_diag::{SourceBytes, SourceMap};
use rucc_pp::{BUILT_IN, Context, Predef, Preprocessor};
use rucc_session::{MemoryFileSystem, SearchPath};

use super::state::Setup;

impl Setup<'_> {
    /// The definitions of the compiler's own macros.
    pub(super) fn built_in(&self) -> SourceBytes {
        self.remembered("", || {
            let (sources, _) = self.ask_rucc("");
            let file = sources.files().iter().find(|file| file.name == BUILT_IN);
            file.map(|file| file.bytes().to_vec()).unwrap_or_default()
        })
    }

    /// `-D` and `-U` as directives.
    pub(super) fn command_line(&self) -> SourceBytes {
        let defines = self.predefined.defines.iter().map(|definition| {
            let (name, value) = definition.split_once('=').unwrap_or((definition, "1"));
            format!("#define {name} {}\n\n", value.lines().next().unwrap_or_default())
        });
        let undefines = self.predefined.undefines.iter().map(|name| format!("#undef {name}\n"));
        SourceBytes::new(defines.chain(undefines).collect::<String>())
    }

    /// The directives that lead from the macros under some `#pragma GCC target` lines to those
    /// under others.
    pub(super) fn retarget(&self, from: &str, to: &str) -> SourceBytes {
        self.remembered(&format!("{from} to {to}"), || {
            let [before, after] = [from, to].map(|pragmas| self.ask_rucc(pragmas).1);
            let gone = before.difference(&after).map(|name| format!("#undef {name}\n"));
            let new = after.difference(&before).map(|name| format!("#define {name} 1\n"));
            gone.chain(new).collect::<String>().into_bytes()
        })
    }

    fn compiler(&self) -> Predef {
        Predef { defines: Vec::new(), undefines: Vec::new(), ..self.predefined.clone() }
    }

    fn remembered(&self, topic: &str, write: impl FnOnce() -> Vec<u8>) -> SourceBytes {
        let key = format!("{topic} {:?} {:?}", self.target, self.compiler());
        self.lexicon.predefined.get(key, || SourceBytes::new(write()))
    }

    /// The files that `rucc` reads for a text, and the macros that it ends with.
    fn ask_rucc(&self, text: &str) -> (SourceMap, BTreeSet<String>) {
        let (mut words, mut sources) = (Interner::new(), SourceMap::new());
        let (files, search) = (MemoryFileSystem::new(), SearchPath::new());
        let (main, mut rucc) = (sources.add("", text.to_owned()), Preprocessor::new());
        let mut context = Context::new(&mut words, &mut sources, &files, &search);
        if let Ok(main) = rucc.predefine(self.target, &self.compiler(), &mut context).and(main) {
            rucc.run(main, &mut context);
        }
        let macros = rucc.macros().sorted().into_iter();
        (sources, macros.map(|definition| words.resolve(definition.name).to_owned()).collect())
    }
}
