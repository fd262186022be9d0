//! The words of a report. They are its contract with users, so they are spelled here and nowhere
//! else, whatever the prover and the front ends call the same things.

use std::fmt;

use schemars::JsonSchema;
use serde::Serialize;

/// Defines an enumeration whose variants are each written as one word.
macro_rules! words {
    ($(#[$doc:meta])* $name:ident { $($(#[$meaning:meta])* $variant:ident = $word:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, JsonSchema)]
        pub enum $name {
            $($(#[$meaning])* #[serde(rename = $word)] $variant,)*
        }

        impl $name {
            /// All of them, in order.
            pub const ALL: &[$name] = &[$($name::$variant),*];

            /// The word that users read and type.
            pub fn name(self) -> &'static str {
                match self {
                    $($name::$variant => $word,)*
                }
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.name())
            }
        }
    };
}

/// Converts between enumerations whose variants have the same names.
macro_rules! same_variants {
    ($from:ty => $to:ty: $($variant:ident)*) => {
        impl From<$from> for $to {
            fn from(value: $from) -> Self {
                match value {
                    $(<$from>::$variant => Self::$variant,)*
                }
            }
        }
    };
}

words! {
    /// How two versions compare, best first.
    Verdict {
        /// Proved: the same behaviour in every execution, endless ones too.
        Equivalent = "equivalent",
        /// Proved: the same behaviour in every execution that meets the listed assumptions.
        Compatible = "compatible",
        /// Neither proved nor refuted.
        Unproven = "unproven",
        /// Refuted by a witness that was replayed on both versions, or a public name is gone.
        Incompatible = "incompatible",
    }
}

words! {
    /// A kind of difference.
    Class {
        /// New code depends on a new setting.
        Config = "config",
        /// Calls to log functions come, go or change.
        Logging = "logging",
        /// A struct gains a field, or labels are renumbered.
        Layout = "layout",
        /// New code is reached only by a new label, constant or command word.
        Enum = "enum",
        /// An integer is wider or an array longer.
        Widening = "widening",
        /// The versions differ only where the old one crashes or has undefined behaviour.
        CrashFix = "crash-fix",
        /// A new check ends the program.
        ExitOnError = "exit-on-error",
        /// A new check leaves the function with a failure value.
        ErrorReturn = "error-return",
        /// Text for people changes.
        Message = "message",
        /// A variable with no value gets one.
        Init = "init",
        /// A part that is proved equivalent.
        Equivalence = "equivalence",
        /// A difference in no class.
        Other = "other",
        /// A function that is not `static` differs alone, but not as this tree calls it.
        Callers = "callers",
        /// The program's own version number changes.
        Version = "version",
        /// The new version releases memory or a descriptor that the old one lost.
        LeakFix = "leak-fix",
    }
}

words! {
    /// What an item is about.
    Kind {
        /// A C function.
        Function = "function",
        /// The type or initialiser of a C global.
        Data = "data",
        /// A W program.
        Program = "program",
        /// A C file that could not be read.
        File = "file",
        /// A macro of a public header.
        Macro = "macro",
        /// An enumeration label of a public header.
        Label = "label",
        /// A `typedef`, struct or union of a public header.
        Type = "type",
        /// A prototype or an `extern` variable of a public header.
        Declaration = "declaration",
        /// A public header as a whole.
        Header = "header",
    }
}

words! {
    /// The clients of a library that a change of its interface reaches.
    Clients {
        /// Those that are compiled again, with the new headers.
        Rebuilt = "rebuilt",
        /// Only those that were compiled with the old headers.
        NotRebuilt = "not-rebuilt",
        /// Both.
        All = "all",
    }
}

words! {
    /// What an edit that shows in other definitions declares.
    CauseKind {
        /// A macro.
        Macro = "macro",
        /// A struct, union, enumeration or `typedef`.
        Type = "type",
        /// A constant or a table.
        Variable = "variable",
        /// The parameters or the result of a function.
        Parameter = "parameter",
        /// A new name for a constant, which callers pass.
        Flag = "flag",
    }
}

words! {
    /// A sort of way into a program.
    EntryKind {
        /// A function that a library offers.
        Function = "function",
        /// A word that a client sends, or that a configuration has.
        Command = "command",
    }
}

words! {
    /// How an item differs between the versions.
    Status {
        /// Its text changed.
        Changed = "changed",
        /// Its text is the same, but a macro, type or constant changed its meaning.
        Affected = "affected",
        /// Only the new version has it.
        Added = "added",
        /// Only the old version has it.
        Removed = "removed",
        /// Its text changed in code that this configuration does not compile.
        Skipped = "skipped",
    }
}

same_variants!(instar_judge::Verdict => Verdict: Equivalent Compatible Unproven Incompatible);
same_variants!(instar_judge::Class => Class: Config Logging Layout Enum Widening CrashFix
    ExitOnError ErrorReturn Message Init Equivalence Other Callers Version LeakFix);
same_variants!(instar_c::Kind => Kind: Function Data Macro Label Type Declaration Header);
same_variants!(instar_c::CauseKind => CauseKind: Macro Type Variable Parameter Flag);
same_variants!(instar_c::Clients => Clients: Rebuilt NotRebuilt All);
same_variants!(instar_c::Status => Status: Changed Affected Added Removed Skipped);

impl Verdict {
    /// Whether this is `equivalent` or `compatible`.
    pub fn is_proved(self) -> bool {
        self <= Verdict::Compatible
    }
}

impl Class {
    /// The classes that make assumptions.
    pub fn assuming() -> impl Iterator<Item = Class> {
        instar_judge::Class::ASSUMING.into_iter().map(Class::from)
    }
}

words! {
    /// One of the two versions.
    Version {
        /// The one that is replaced.
        Old = "old",
        /// The one that replaces it.
        New = "new",
    }
}
