//! The address space of a process.

use std::ops::Range;

/// In order of address.
pub(crate) struct Maps(pub Vec<Mapping>);

pub(crate) struct Mapping {
    pub range: Range<u64>,
    /// The `PROT_` bits.
    pub protection: i32,
    pub is_shared: bool,
    pub offset: u64,
    /// The file, a name such as `[stack]`, or nothing.
    pub path: String,
}

impl Maps {
    pub(super) fn parse(text: &str) -> Maps {
        Maps(text.lines().filter_map(Mapping::parse).collect())
    }

    pub(crate) fn at(&self, address: u64) -> Option<&Mapping> {
        let mapping = self.0.get(self.0.partition_point(|mapping| mapping.range.end <= address))?;
        mapping.range.contains(&address).then_some(mapping)
    }
}

impl Mapping {
    fn parse(line: &str) -> Option<Mapping> {
        let number = |digits| u64::from_str_radix(digits, 16).ok();
        let mut fields = line.splitn(6, ' ');
        let ((start, end), flags) = (fields.next()?.split_once('-')?, fields.next()?);
        let bits = [('r', libc::PROT_READ), ('w', libc::PROT_WRITE), ('x', libc::PROT_EXEC)];
        Some(Mapping {
            range: number(start)?..number(end)?,
            protection: bits.iter().filter(|(flag, _)| flags.contains(*flag)).map(|b| b.1).sum(),
            is_shared: flags.contains('s'),
            offset: number(fields.next()?)?,
            path: fields.nth(2).unwrap_or_default().trim_start().into(),
        })
    }

    pub(crate) fn allows(&self, protection: i32) -> bool {
        self.protection & protection != 0
    }
}
