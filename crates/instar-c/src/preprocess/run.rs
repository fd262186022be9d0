//! One unit from start to end: the compiler's macros, the options, and then the file.

use std::path::Path;
use std::rc::Rc;

use rucc_diag::{SourceBytes, Span};
use rucc_lex::TokenFlags;
use rucc_pp::{BUILT_IN, COMMAND_LINE};

use super::output::Expanded;
use super::state::{Floor, Header, Preprocessor, Setup, Step};

impl Setup<'_> {
    /// Preprocesses `text`, which stands at the path `name`.
    pub(crate) fn preprocess(&self, name: &str, text: SourceBytes) -> Expanded {
        let mut preprocessor = Preprocessor {
            setup: self,
            sources: Default::default(),
            faults: Vec::new(),
            macros: Default::default(),
            frames: Vec::new(),
            waiting: Vec::new(),
            busy: Vec::new(),
            floor: Floor { waiting: 0, busy: 0, depth: 0 },
            made: Vec::new(),
            owed: TokenFlags::EMPTY,
            defined: None,
            found: Default::default(),
            once: Default::default(),
            pushed: Default::default(),
            targets: Default::default(),
            counter: 0,
            stems: Default::default(),
            inclusions: 0,
            work: 0,
        };
        if let Err(fault) = preprocessor.run(name, text) {
            preprocessor.made = Vec::new();
            preprocessor.faults.push(*fault);
        }
        Expanded::of(preprocessor)
    }

    /// The forced includes of one kind, as directives.
    fn forced(&self, macros_only: bool) -> SourceBytes {
        let files = self.forced.iter().filter(|file| file.macros_only == macros_only);
        let lines = files.map(|file| format!("#include \"{}\"\n", file.name));
        SourceBytes::new(lines.collect::<String>())
    }
}

impl Preprocessor<'_> {
    fn run(&mut self, name: &str, text: SourceBytes) -> Step {
        let setup = self.setup;
        self.define_builtins();
        self.read(BUILT_IN, setup.built_in(), None)?;
        self.read(COMMAND_LINE, setup.command_line(), None)?;
        self.read(COMMAND_LINE, setup.forced(true), None)?;
        self.made.clear();
        self.read(COMMAND_LINE, setup.forced(false), None)?;
        self.read(name, text, Path::new(name).parent())
    }

    /// Reads a file that nothing includes. Only the main file has a folder.
    fn read(&mut self, name: &str, bytes: SourceBytes, folder: Option<&Path>) -> Step {
        let Setup { lexicon, lexing, .. } = *self.setup;
        let text = match folder {
            Some(_) => lexicon.main(&bytes, lexing),
            None => lexicon.header(&bytes, lexing),
        };
        let header =
            Header { name: name.into(), bytes, text, folder: folder.map(Rc::from), next: 0 };
        self.enter(header.into(), Span::DUMMY)?;
        self.expand()?;
        self.frames.clear();
        Ok(())
    }
}
