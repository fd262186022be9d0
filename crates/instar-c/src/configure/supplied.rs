//! The headers that instar itself supplies.
//!
//! Sources that come straight from a BSD have no layer for other systems, so one is supplied here:
//! the interfaces only, and only where this machine has no header of the name.

use super::Folder;

const MOUNT: &str = "/<instar>/";

/// What every file of a BSD program is given first.
pub(super) const BSD: &str = "bsd.h";

const BSD_HEADERS: [(&str, &str); 4] = [
    ("bitstring.h", include_str!("supplied/bitstring.h")),
    ("imsg.h", include_str!("supplied/imsg.h")),
    ("sys/tree.h", include_str!("supplied/tree.h")),
    ("vis.h", include_str!("supplied/vis.h")),
];

/// The supplied header of this name, for a forced include.
pub(super) fn file(name: &str) -> Folder {
    Folder::Host(format!("{MOUNT}{name}").into())
}

/// The text at a path, if that is a supplied header's.
pub(super) fn read(mounted: &str) -> Option<String> {
    match mounted.strip_prefix(MOUNT)? {
        BSD => Some(include_str!("supplied/bsd.h").into()),
        name => Some(format!("#pragma pack({})\n", name.strip_prefix("pack/")?)),
    }
}

/// Whether a file is one of those that only instar has.
pub(super) fn is_supplied(file: &Folder) -> bool {
    matches!(file, Folder::Host(path) if path.starts_with(MOUNT))
}

/// What stands in for a header of the BSDs.
pub(super) fn bsd_header(name: &str) -> Option<&'static str> {
    BSD_HEADERS.iter().find(|(known, _)| *known == name).map(|&(_, text)| text)
}
