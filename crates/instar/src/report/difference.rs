//! When two versions of a function differ.

use instar_ir::Side;
use schemars::JsonSchema;
use serde::Serialize;

use super::plain::{is_internal, plain};
use super::vocabulary::Version;

/// A condition under which two versions may part, and what each does then.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Difference {
    /// An expression of the source with no side effects, valid just before the statement on that
    /// line of that version. A call in it stands for the result of that call on that line. It is
    /// `1` if reaching the line is enough.
    pub when: String,
    /// The version whose line and names it has.
    pub version: Version,
    /// The file.
    pub file: String,
    /// The line, counted from 1.
    pub line: u32,
    /// What the old version does then.
    pub old: String,
    /// What the new version does then.
    pub new: String,
}

impl From<&instar_judge::Difference> for Difference {
    fn from(difference: &instar_judge::Difference) -> Self {
        Difference {
            // A condition that cannot be written gives way to a wider one, and the list stays complete.
            when: if is_internal(&difference.when) { "1".into() } else { difference.when.clone() },
            version: if difference.side == Side::Old { Version::Old } else { Version::New },
            file: difference.at.file.to_string(),
            line: difference.at.line,
            old: plain(&difference.then.old),
            new: plain(&difference.then.new),
        }
    }
}
