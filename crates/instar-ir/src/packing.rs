//! Fields that use only some bits of their bytes.

use crate::{NamedKind, Program};

/// Which bits hold a field, counted from its offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Packing {
    /// A `bool`, which has a byte to itself.
    Flag,
    /// A bit-field.
    Bits {
        /// Its lowest bit.
        first: u32,
        /// How many it has.
        width: u32,
    },
}

impl Packing {
    /// That of a field as the definition `scope` sees it, unless the field has all of its bytes.
    pub fn of(program: &dyn Program, scope: &str, field: &str) -> Option<Packing> {
        Some(match program.constant(scope, NamedKind::Size, &Packing::name(field))? {
            0 => Packing::Flag,
            number => Packing::Bits { first: number as u32, width: (number >> 32) as u32 },
        })
    }

    /// The name of the [size](NamedKind::Size) under which a program keeps it.
    pub fn name(field: &str) -> String {
        format!("{field}:")
    }

    /// The value that it is kept as.
    pub fn number(self) -> u64 {
        match self {
            Packing::Flag => 0,
            Packing::Bits { first, width } => u64::from(width) << 32 | u64::from(first),
        }
    }

    /// Its lowest bit.
    pub fn first(self) -> u32 {
        if let Packing::Bits { first, .. } = self { first } else { 0 }
    }

    /// How many bits it has.
    pub fn width(self) -> u32 {
        if let Packing::Bits { width, .. } = self { width } else { 1 }
    }

    /// How many bytes it lies in.
    pub fn bytes(self) -> u32 {
        (self.first() + self.width()).div_ceil(8)
    }

    /// Whether both hold the same values, and each is reached by one access.
    pub fn is_like(self, other: Packing) -> bool {
        let is_one_access = |it: Packing| matches!(it.bytes(), 1 | 2 | 4 | 8);
        self.width() == other.width() && is_one_access(self) && is_one_access(other)
    }
}
