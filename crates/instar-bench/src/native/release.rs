//! A built release of a server, and where its sources are.

use std::path::{Path, PathBuf};
use std::{fmt, fs};

use anyhow::Context;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Product {
    Redis,
    Nginx,
}

pub(super) struct Release {
    pub product: Product,
    number: [u32; 3],
    pub program: PathBuf,
    pub clone: PathBuf,
}

impl Product {
    pub(super) fn name(self) -> &'static str {
        match self {
            Product::Redis => "redis",
            Product::Nginx => "nginx",
        }
    }
}

impl Release {
    /// The releases of a product in a folder, oldest first.
    pub(super) fn all(
        product: Product,
        folder: &Path,
        clone: &Path,
    ) -> anyhow::Result<Vec<Release>> {
        let find = |path: &Path| {
            path.canonicalize().with_context(|| format!("cannot find {}", path.display()))
        };
        let (mut all, clone) = (Vec::new(), find(clone)?);
        for entry in fs::read_dir(find(folder)?)? {
            let program = entry?.path();
            let number = || {
                let version = program.file_name()?.to_str()?.strip_prefix(product.name())?;
                let parts = version.strip_prefix('-')?.split('.').map(|part| part.parse().ok());
                parts.collect::<Option<Vec<u32>>>()?.try_into().ok()
            };
            all.extend(number().map(|number| Release {
                product,
                number,
                program,
                clone: clone.clone(),
            }));
        }
        all.sort_by_key(|release| release.number);
        Ok(all)
    }

    /// Whether it is the patch release after another.
    pub(super) fn follows(&self, other: &Release) -> bool {
        let [major, minor, patch] = other.number;
        self.product == other.product && self.number == [major, minor, patch + 1]
    }

    pub(super) fn version(&self) -> String {
        self.number.map(|part| part.to_string()).join(".")
    }

    pub(super) fn tag(&self) -> String {
        match self.product {
            Product::Redis => self.version(),
            Product::Nginx => format!("release-{}", self.version()),
        }
    }
}

impl fmt::Display for Release {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{}", self.product.name(), self.version())
    }
}
