//! How the bits of a variable carry over when its type changes: field by field and by name, element
//! by element and by index.

use std::ops::Range;

use instar_ir::Both;

use crate::program::{Field, Type, TypeId, Types};

/// A layout in more pieces than this is not worth a pause.
const MOST_PIECES: usize = 1 << 16;

/// What becomes of a variable's bits. Those that are in no piece are dropped, or are new.
#[derive(Clone, Debug, Default)]
pub(crate) struct Layout {
    pub pieces: Vec<Piece>,
    /// The fields that only the new type has.
    pub added: Vec<Range<u64>>,
    /// The elements that the new type has no room for.
    pub cut: Vec<Range<u64>>,
}

/// A run of bits that stays together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Piece {
    pub start: Both<u64>,
    pub bits: u64,
}

impl Layout {
    /// The layout of so many bytes that stay as they are.
    pub(super) fn whole(size: u64) -> Layout {
        Layout {
            pieces: vec![Piece { start: Both::default(), bits: 8 * size }],
            ..Layout::default()
        }
    }

    /// Fails with the path of a part whose value cannot be kept, and what happens to it.
    pub(super) fn between(types: Both<&Types>, ty: Both<TypeId>) -> Result<Layout, String> {
        Walk { types }.layout(ty, 0)
    }

    /// Whether every bit that is kept stays where it is.
    pub(super) fn is_in_place(&self) -> bool {
        self.pieces.iter().all(|piece| piece.start.old == piece.start.new)
    }

    /// The new offset of the byte at an old one.
    pub(super) fn carry(&self, offset: u64) -> Option<u64> {
        let holds = |p: &&Piece| (p.start.old..p.start.old + p.bits).contains(&(8 * offset));
        self.pieces.iter().find(holds).map(|p| (8 * offset - p.start.old + p.start.new) / 8)
    }

    fn append(&mut self, part: &Layout, at: Both<u64>) {
        let shift = |by: u64| move |range: &Range<u64>| range.start + by..range.end + by;
        self.added.extend(part.added.iter().map(shift(at.new)));
        self.cut.extend(part.cut.iter().map(shift(at.old)));
        self.pieces.extend(part.pieces.iter().map(|piece| Piece {
            start: Both::from_fn(|side| piece.start[side] + at[side]),
            bits: piece.bits,
        }));
    }
}

struct Walk<'a> {
    types: Both<&'a Types>,
}

impl Walk<'_> {
    fn layout(&self, ty: Both<TypeId>, depth: u32) -> Result<Layout, String> {
        let size = Both::from_fn(|side| self.types[side].size(ty[side]));
        let layout = match (self.types.old.plain(ty.old), self.types.new.plain(ty.new)) {
            _ if depth > 32 => return Err(" is nested too deeply".into()),
            (
                Type::Record { fields: old, is_union, .. },
                Type::Record { fields: new, is_union: is_still, .. },
            ) if is_union == is_still => {
                let layout = self.record(Both { old, new }, depth)?;
                match is_union {
                    true if layout.is_in_place() => Layout::whole(size.old.min(size.new)),
                    true => return Err(" is a union in which a field moves".into()),
                    false => layout,
                }
            }
            (Type::Array { element: old, .. }, Type::Array { element: new, .. }) => {
                self.array(Both { old: *old, new: *new }, size, depth)?
            }
            (old, new) if size.old == size.new && sort(old) == sort(new) => Layout::whole(size.old),
            _ => {
                let Both { old, new } = Both::from_fn(|side| self.types[side].spell(ty[side]));
                return Err(format!(" changes its type from `{old}` to `{new}`"));
            }
        };
        let fits = |p: &Piece| {
            p.start.old + p.bits <= 8 * size.old && p.start.new + p.bits <= 8 * size.new
        };
        if !layout.pieces.iter().all(fits) || layout.added.iter().any(|r| r.end > 8 * size.new) {
            return Err(" has a field that lies outside it".into());
        }
        let is_same = layout.is_in_place() && layout.added.is_empty() && layout.cut.is_empty();
        Ok(if is_same && size.old == size.new { Layout::whole(size.old) } else { layout })
    }

    fn record(&self, fields: Both<&Vec<Field>>, depth: u32) -> Result<Layout, String> {
        let mut layout = Layout::default();
        for (index, new) in fields.new.iter().enumerate() {
            let bits = self.types.new.bits(new);
            let Some(old) = self.predecessor(fields, index) else {
                layout.added.push(new.start..new.start + bits);
                continue;
            };
            let start = Both { old: old.start, new: new.start };
            let step = new.name.as_ref().map_or(String::new(), |name| format!(".{name}"));
            if old.bits.is_none() && new.bits.is_none() {
                let part = self.layout(Both { old: old.ty, new: new.ty }, depth + 1);
                layout.append(&part.map_err(|fault| step + &fault)?, start);
            } else if self.types.old.bits(old) == bits {
                layout.pieces.push(Piece { start, bits });
            } else {
                return Err(step + " changes its width");
            }
        }
        Ok(layout)
    }

    /// The old field that a new one continues: its namesake, or one that was only renamed.
    fn predecessor<'f>(&self, fields: Both<&'f Vec<Field>>, index: usize) -> Option<&'f Field> {
        let new = &fields.new[index];
        let earlier = fields.new[..index].iter().filter(|field| field.name == new.name).count();
        let namesake = fields.old.iter().filter(|old| old.name == new.name).nth(earlier);
        namesake.or_else(|| {
            fields.old.iter().find(|old| {
                (old.start, old.bits) == (new.start, new.bits)
                    && fields.new.iter().all(|other| other.name != old.name)
                    && self.types.old.spell(old.ty) == self.types.new.spell(new.ty)
            })
        })
    }

    fn array(&self, element: Both<TypeId>, size: Both<u64>, depth: u32) -> Result<Layout, String> {
        let each = self.layout(element, depth + 1).map_err(|fault| format!("[]{fault}"))?;
        let stride = Both::from_fn(|side| self.types[side].size(element[side]).max(1));
        let count = (size.old / stride.old).min(size.new / stride.new);
        let mut layout = Layout::default();
        if stride.old == stride.new && each.pieces == Layout::whole(stride.old).pieces {
            layout = Layout::whole(count * stride.old);
        } else if count as usize * (each.pieces.len() + each.added.len()).max(1) > MOST_PIECES {
            return Err(" has too many elements to rearrange".into());
        } else {
            (0..count).for_each(|index| layout.append(&each, stride.map(|s| 8 * s * index)));
        }
        let kept = count * stride.old;
        layout.cut.extend((kept < size.old).then_some(8 * kept..8 * size.old));
        Ok(layout)
    }
}

/// Values of one sort and size mean the same by their bits.
fn sort(ty: &Type) -> u8 {
    match ty {
        Type::Number { is_float: false, .. } | Type::Enumeration { .. } => 0,
        Type::Number { .. } => 1,
        Type::Pointer(_) => 2,
        Type::Array { .. } => 3,
        Type::Record { is_union, .. } => 4 + u8::from(*is_union),
        _ => 6,
    }
}

/// So many bits from a position, moved down to the start.
pub(super) fn extract(bytes: &[u8], start: u64, bits: u64) -> Vec<u8> {
    let mut value = vec![0; bits.div_ceil(8) as usize];
    copy(bytes, &mut value, Piece { start: Both { old: start, new: 0 }, bits });
    value
}

/// Puts the low bits of a value at a position.
pub(super) fn insert(bytes: &mut [u8], start: u64, bits: u64, value: &[u8]) {
    copy(value, bytes, Piece { start: Both { old: 0, new: start }, bits });
}

pub(super) fn copy(from: &[u8], to: &mut [u8], Piece { start, bits }: Piece) {
    let (old, new, bits) = (start.old as usize, start.new as usize, bits as usize);
    if (old | new | bits).is_multiple_of(8) {
        return to[new / 8..][..bits / 8].copy_from_slice(&from[old / 8..][..bits / 8]);
    }
    for (old, new) in (old..old + bits).zip(new..) {
        let bit = from[old / 8] >> (old % 8) & 1;
        to[new / 8] = to[new / 8] & !(1 << (new % 8)) | bit << (new % 8);
    }
}
