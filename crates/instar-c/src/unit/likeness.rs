//! Whether a unit is the same in two versions although a file that it may include is not.
//!
//! Both are preprocessed and sliced, which costs a fraction of compiling them. All that follows
//! depends on the slice alone, so equal slices give equal definitions.

use std::ops::Range;
use std::sync::Arc;

use super::Stream;
use super::input::{Input, Job};
use super::slice::{self, Purpose};
use crate::configure::Reading;
use crate::digest::Digest;
use crate::project::Files;

/// A unit as far as it is known without compiling it.
#[derive(Debug)]
pub(crate) struct Likeness {
    /// Stands for all that its definitions depend on.
    pub digest: Digest,
    reading: Arc<Reading>,
    /// The file and the bytes of each of its definitions.
    pub definitions: Vec<(Arc<str>, Range<usize>)>,
}

impl Likeness {
    /// With the tokens from which the unit can be compiled, if it had to be read for this. `None` if
    /// it cannot be read.
    pub(crate) fn of(job: &Job) -> Option<(Arc<Likeness>, Option<Input>)> {
        let (project, flags) = (job.projects[0], job.projects[0].flags(job.file));
        let subject = job.subject(&flags);
        let read = || {
            let holds = |earlier: &Likeness| job.repeats(&earlier.reading);
            if let Some(known) = project.recollection.recall(&subject, holds) {
                return Ok((known, None));
            }
            let input = Input::read(job, &flags)?;
            Ok((project.recollection.keep(&subject, Likeness::read(&input)?), Some(input)))
        };
        job.guarded(read).ok()
    }

    /// The changed files that it reads.
    pub(crate) fn reads(&self, job: &Job) -> Files {
        job.changed_among(&self.reading)
    }

    fn read(input: &Input) -> Result<Likeness, String> {
        let stream = Stream::new(&input.preprocessed, &input.plain)?;
        let items = slice::needed(&stream, stream.tokens.items(), Purpose::Comparing, |_| false);
        let troubles = stream.input.faults.iter().map(|fault| format!("{:?}", fault.trouble));
        let mut digest = Digest::from_iter(troubles).with([stream.input.standard as u8]);
        let mut definitions = Vec::new();
        for item in &items {
            let file = stream.tree_file(item.tokens.start);
            digest = digest.with([file.is_some().into()]).then(stream.hash(item.tokens.clone()));
            if let Some(file) = file.filter(|_| item.defined().next().is_some()) {
                let extent = stream.extent(item.tokens.clone());
                let start = stream.offset(extent.lo);
                definitions.push((file.clone(), start..start + extent.len() as usize));
                // An edit is listed even if it leaves the same tokens.
                digest = digest.with(&**file).with(stream.text(extent));
            }
        }
        Ok(Likeness { digest, reading: input.reading.clone(), definitions })
    }
}
