//! The formats of `printf` and `scanf`.

/// What may stand between a `%` and its letter.
const MODIFIERS: &[u8] = b"0123456789$*.-+ #'IhlLqjzZt";

/// A byte that is printed as it is, or a conversion that takes one argument.
#[derive(Clone, Copy)]
pub enum Piece<'a> {
    /// Text.
    Byte(u8),
    /// `%d` and its kin.
    Conversion {
        /// The flags, width and precision.
        style: &'a [u8],
        /// The letters that tell the type of the argument, such as `ll`.
        length: &'a [u8],
        /// The last letter, such as `d`.
        letter: u8,
    },
}

impl Piece<'_> {
    /// The pieces of a format, unless it has one that takes no argument or several, or writes.
    pub fn split(format: &[u8]) -> Option<Vec<Piece<'_>>> {
        let (mut rest, mut pieces) = (format.split(|&byte| byte == 0).next()?, Vec::new());
        while let Some(&byte) = rest.split_off_first() {
            if byte != b'%' {
                pieces.push(Piece::Byte(byte));
                continue;
            }
            let (style, length) = (take(&mut rest, b"0123456789.-+ #"), take(&mut rest, b"hlzjt"));
            pieces.push(match *rest.split_off_first()? {
                b'%' if style.is_empty() && length.is_empty() => Piece::Byte(b'%'),
                letter if b"diuoxXcspeEfgG".contains(&letter) => {
                    Piece::Conversion { style, length, letter }
                }
                _ => return None,
            });
        }
        Some(pieces)
    }

    /// A format that has these pieces.
    pub fn join(pieces: &[Piece<'_>]) -> Vec<u8> {
        let spell = |piece: &Piece<'_>| match *piece {
            Piece::Byte(b'%') => b"%%".to_vec(),
            Piece::Byte(byte) => vec![byte],
            Piece::Conversion { style, length, letter } => {
                [b"%", style, length, &[letter]].concat()
            }
        };
        pieces.iter().flat_map(spell).chain([0]).collect()
    }
}

fn take<'a>(text: &mut &'a [u8], wanted: &[u8]) -> &'a [u8] {
    let count = text.iter().take_while(|byte| wanted.contains(byte)).count();
    text.split_off(..count).unwrap_or_default()
}

/// The letter of each conversion of a format. What follows a `%%` may be taken for one.
fn letters(format: &[u8]) -> impl Iterator<Item = u8> {
    let conversions = format.split(|&byte| byte == b'%').skip(1);
    conversions.filter_map(|rest| rest.iter().copied().find(|c| !MODIFIERS.contains(c)))
}

/// Whether a format has `%n`, which writes through an argument.
pub fn counts(format: &[u8]) -> bool {
    letters(format).any(|letter| letter == b'n')
}

/// Whether a format has `%m`, which prints `errno`.
pub fn shows_errno(format: &[u8]) -> bool {
    letters(format).any(|letter| letter == b'm')
}

/// The bits that each conversion of a format of `scanf` stores, if each stores one scalar.
pub fn scanned_widths(format: &[u8]) -> Option<Vec<u8>> {
    let width = |piece| match piece {
        Piece::Byte(_) => None,
        Piece::Conversion { style, length, letter } => Some(match (letter, length) {
            _ if !style.is_empty() => None,
            (b'c', b"") => Some(8),
            (b'e' | b'f' | b'g', b"") => Some(32),
            (b'e' | b'f' | b'g', b"l") => Some(64),
            (b'd' | b'i' | b'u' | b'o' | b'x', _) => match length {
                b"hh" => Some(8),
                b"h" => Some(16),
                b"" => Some(32),
                _ => Some(64),
            },
            _ => None,
        }),
    };
    Piece::split(format)?.into_iter().filter_map(width).collect()
}
