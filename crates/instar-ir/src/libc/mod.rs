//! What is known of the C library.

mod format;

pub use format::{Piece, counts, format_position, scanned_widths};
