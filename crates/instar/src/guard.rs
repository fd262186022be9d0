//! Keeps a panic from costing more than the one piece of work in which it happens.

use std::any::Any;

/// What a caught panic said.
pub fn panic_message(payload: &(dyn Any + Send)) -> &str {
    let formatted = payload.downcast_ref::<String>().map(String::as_str);
    formatted.or(payload.downcast_ref::<&str>().copied()).unwrap_or("an unexplained panic")
}
