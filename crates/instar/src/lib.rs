//! Checks whether a new version of a C or W program can replace the old one unnoticed.
//!
//! Two [`Versions`] and a [`Config`] go into [`check`]. Out comes a [`Report`] with a [`Verdict`]
//! on each definition that changed, which [`Report::render`] writes in any [`Format`].
//!
//! ```
//! use instar::{Config, Verdict, Versions};
//!
//! let folder = tempfile::tempdir()?;
//! let (old, new) = (folder.path().join("old.c"), folder.path().join("new.c"));
//! std::fs::write(&old, "int twice(int a) { return a + a; }")?;
//! std::fs::write(&new, "int twice(int x) { int sum = x * 2; return sum; }")?;
//!
//! let report = instar::check(&Versions::paths(old, new)?, &Config::default())?;
//! assert_eq!(report.items[0].name, "twice");
//! assert_eq!(report.verdict, Verdict::Equivalent);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod check;
mod config;
mod configuration;
mod error;
mod guard;
pub mod log;
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
#[doc(hidden)]
pub mod native;
mod render;
pub mod report;
mod text;
mod versions;

pub use check::{Progress, check, check_with_progress};
pub use config::{Acceptance, Allowed, Config, Functions};
pub use configuration::Configuration;
pub use error::Error;
pub use render::{Detail, Format, LogWriter, Look};
pub use report::{Class, Report, Verdict};
pub use versions::Versions;
#[doc(hidden)]
pub use {guard::panic_message, text::printable, text::read_text};
