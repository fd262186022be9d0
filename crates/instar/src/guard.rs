//! Keeps a panic from costing more than the one piece of work in which it happens.

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};

/// What a caught panic said.
pub fn panic_message(payload: &(dyn Any + Send)) -> &str {
    let formatted = payload.downcast_ref::<String>().map(String::as_str);
    formatted.or(payload.downcast_ref::<&str>().copied()).unwrap_or("an unexplained panic")
}

/// Does the work, or says in a sentence for the user why it could not.
pub(crate) fn guarded<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    panic::catch_unwind(AssertUnwindSafe(work)).map_err(|payload| {
        format!("instar met a bug of its own ({}); please report it", panic_message(&*payload))
    })
}

#[cfg(test)]
mod tests {
    use super::guarded;

    #[test]
    fn a_panic_becomes_a_reason() {
        assert_eq!(guarded(|| 1), Ok(1));
        let reason = guarded(|| panic!("index {} is out of bounds", 7)).unwrap_err();
        assert!(reason.contains("index 7 is out of bounds"), "{reason}");
    }
}
