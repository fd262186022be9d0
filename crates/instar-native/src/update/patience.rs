//! Trying again until a deadline, ever less often and with ever more time for each try.

use std::time::{Duration, Instant};

use crate::error::Try;
use crate::trace::{Pace, Wait};
use crate::{Error, Hazard};

/// The tries in which a switch holds out for the best moment.
const CHOOSY: u32 = 10;
const PATIENCE: Duration = Duration::from_millis(100);
const GRACE: Duration = Duration::from_micros(200);

/// One try.
#[derive(Clone, Copy)]
pub(super) struct Attempt {
    /// From 0.
    pub number: u32,
    /// Whether there is time left to wait for a better moment than a merely safe one.
    pub is_choosy: bool,
}

impl Attempt {
    /// `lead` is the thread that was last in the way.
    pub(super) fn pace(self, lead: Option<i32>) -> Pace {
        let wait = if self.is_choosy && lead.is_some() { Wait::Other } else { Wait::Time };
        // A thread that spins never comes, so not every try waits long for it.
        let grace = GRACE * (1 << (self.number % CHOOSY).min(if self.is_choosy { 4 } else { 7 }));
        Pace { lead, patience: PATIENCE * (1 + self.number / CHOOSY), wait, grace }
    }

    /// How long threads are held while single ones are moved out of the way.
    pub(super) fn nudging(self) -> Duration {
        Duration::from_millis(2) * (1 + self.number)
    }
}

/// Tries until there is no obstacle. At the deadline, the last one is the reason to refuse.
pub(super) fn persist<T>(
    timeout: Duration,
    mut work: impl FnMut(Attempt) -> Try<T>,
) -> Result<T, Error> {
    let (start, mut number) = (Instant::now(), 0);
    loop {
        let is_choosy = number < CHOOSY && start.elapsed() < timeout / 2;
        let obstacle = match work(Attempt { number, is_choosy })? {
            Ok(result) => return Ok(result),
            Err(obstacle) => obstacle,
        };
        number += 1;
        let left = timeout.saturating_sub(start.elapsed());
        if left.is_zero() && !is_choosy {
            let reason = format!(
                "{} (tried {number} times in {:.1} s)",
                obstacle.reason,
                start.elapsed().as_secs_f64()
            );
            return Err(Hazard { reason, ..obstacle }.into());
        }
        // A stop makes a wait start its time again, so a timer must get the chance to run out.
        std::thread::sleep((start.elapsed() / 8).max(Duration::from_millis(1)).min(left));
    }
}
