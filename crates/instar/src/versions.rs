//! What is compared, and how the names that a user types are understood.

use std::path::{Component, Path, PathBuf};

use instar_c::Tree;

use crate::Error;

/// The file that configures a project, and so marks its root.
pub(crate) const CONFIGURATION: &str = "instar.toml";

/// What a report calls the version that is checked out.
pub(crate) const WORKING_TREE: &str = "the working tree";

/// Where the old and the new version are kept.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Versions {
    pub(crate) old: Tree,
    pub(crate) new: Tree,
}

impl Versions {
    /// Two W files, two C files or two directories.
    pub fn paths(old: impl AsRef<Path>, new: impl AsRef<Path>) -> Result<Versions, Error> {
        Versions::of(on_disk(old.as_ref())?, on_disk(new.as_ref())?)
    }

    /// Two revisions of a git repository, or of the given folder in one.
    pub fn revisions(repository: impl AsRef<Path>, old: &str, new: &str) -> Versions {
        let [old, new] = [old, new].map(|name| revision(repository.as_ref(), Path::new(name)));
        Versions { old, new }
    }

    /// The versions that a command line names: paths where they exist, and else revisions.
    ///
    /// With a `repository`, only a name that starts with `/` or `.` is a path. Without `new`, the
    /// new version is the working tree, unless `old` is a range: `A..B`, `A...B` or `A^!`. Without a
    /// `repository`, revisions are of the whole one that the current folder lies in, unless that
    /// folder has an `instar.toml` of its own.
    pub fn named(
        old: &Path,
        new: Option<&Path>,
        repository: Option<&Path>,
    ) -> Result<Versions, Error> {
        let working_tree = working_tree(repository)?;
        let understand = |name: &Path, other: Option<&Path>| {
            // A program built as `main` must not hide the branch of that name.
            let is_path = name.is_dir() || (name.exists() && other.is_some_and(Path::exists));
            if is_spelled_as_path(name) || (is_path && repository.is_none()) {
                on_disk(name)
            } else {
                Ok(revision(working_tree, name))
            }
        };
        let ends = range(old);
        let (old, new) = match (new, &ends) {
            (None, Some([old, new])) => (&**old, Some(&**new)),
            _ => (old, new),
        };
        let old_tree = understand(old, new)?;
        let is_revision = |tree: &Tree| matches!(tree, Tree::Revision { .. });
        let new_tree = match (new, &old_tree) {
            (Some(new), _) => understand(new, Some(old))?,
            (None, Tree::File(file)) => {
                let file = file.display();
                return Err(Error::Usage(format!("name the new file to compare {file} with")));
            }
            (None, _) => Tree::Directory(working_tree.into()),
        };
        let is_of_git = is_revision(&old_tree) && (new.is_none() || is_revision(&new_tree));
        match is_of_git.then(|| top(repository)).flatten() {
            Some(top) => {
                let new =
                    new.map_or_else(|| Tree::Directory(top.clone()), |new| revision(&top, new));
                Versions::of(revision(&top, old), new)
            }
            None => Versions::of(old_tree, new_tree),
        }
    }

    /// A revision, by default `HEAD`, and what is staged for the next commit. The `repository` is
    /// found as for [`Versions::named`].
    pub fn staged(old: Option<&Path>, repository: Option<&Path>) -> Result<Versions, Error> {
        let folder = top(repository).unwrap_or(working_tree(repository)?.into());
        Versions::of(revision(&folder, old.unwrap_or(Path::new("HEAD"))), Tree::Staged(folder))
    }

    fn of(old: Tree, new: Tree) -> Result<Versions, Error> {
        let hint = match (&old, &new) {
            (Tree::File(_), Tree::File(_)) if w_file(&old).is_some() != w_file(&new).is_some() => {
                "only one is a W program (*.w)"
            }
            (Tree::File(_), Tree::File(_)) => return Ok(Versions { old, new }),
            (Tree::File(_), _) | (_, Tree::File(_)) => "only one is a file",
            _ => return Ok(Versions { old, new }),
        };
        Err(Error::Usage(format!(
            "cannot compare {old} with {new}: {hint}; give two W files, two C files, two \
             directories or two revisions"
        )))
    }

    /// The folder on disk that belongs to the new version, where its `instar.toml` is edited.
    pub fn home(&self) -> &Path {
        match &self.new {
            Tree::File(file) => folder_of(file),
            Tree::Directory(folder) | Tree::Staged(folder) => folder,
            Tree::Revision { repository, .. } => repository,
        }
    }

    /// The way from the top of the repository to the project, if revisions are compared.
    pub(crate) fn folder(&self) -> String {
        let Tree::Revision { repository, .. } = &self.old else { return String::new() };
        let way = Tree::repository_above(repository).and_then(|top| {
            let [inner, top] = [repository, &top].map(|folder| folder.canonicalize().ok());
            Some(format!("{}/", inner?.strip_prefix(top?).ok()?.display()))
        });
        way.unwrap_or_default()
    }

    /// The two files, if they are W programs.
    pub(crate) fn w_files(&self) -> Option<[&Path; 2]> {
        Some([w_file(&self.old)?, w_file(&self.new)?])
    }

    /// What a report calls the two versions.
    pub(crate) fn labels(&self) -> [String; 2] {
        let is_repository = |folder: &PathBuf| {
            folder == Path::new(".")
                || matches!(&self.old, Tree::Revision { repository, .. } if repository == folder)
        };
        [&self.old, &self.new].map(|tree| match tree {
            Tree::Directory(folder) if is_repository(folder) => WORKING_TREE.into(),
            _ => tree.to_string(),
        })
    }
}

/// The folder that holds a file, in a form that can be opened.
pub(crate) fn folder_of(file: &Path) -> &Path {
    file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn working_tree(repository: Option<&Path>) -> Result<&Path, Error> {
    let folder = repository.unwrap_or(Path::new("."));
    if !matches!(on_disk(folder)?, Tree::Directory(_)) {
        let name = folder.display();
        return Err(Error::Usage(format!("--repo takes a directory, but {name} is a file")));
    }
    Ok(folder)
}

/// The top of the repository around the current folder, unless some other folder is meant.
fn top(repository: Option<&Path>) -> Option<PathBuf> {
    let is_whole = repository.is_none() && !Path::new(CONFIGURATION).exists();
    is_whole.then(|| Tree::repository_above(Path::new("."))).flatten()
}

fn on_disk(path: &Path) -> Result<Tree, Error> {
    let metadata = path.metadata().map_err(|cause| Error::Read { path: path.into(), cause })?;
    Ok(if metadata.is_dir() { Tree::Directory(path.into()) } else { Tree::File(path.into()) })
}

fn revision(repository: &Path, name: &Path) -> Tree {
    let revision = name.to_string_lossy().into_owned();
    Tree::Revision { repository: PathBuf::from(repository), revision }
}

fn w_file(tree: &Tree) -> Option<&Path> {
    match tree {
        Tree::File(file) if has_extension(file, "w") => Some(file),
        _ => None,
    }
}

fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}

fn is_spelled_as_path(name: &Path) -> bool {
    !matches!(name.components().next(), Some(Component::Normal(_)))
        || ["c", "h", "w"].iter().any(|extension| has_extension(name, extension))
}

/// The two ends of a range, as `git diff` takes it. An end that is left out is `HEAD`.
fn range(name: &Path) -> Option<[PathBuf; 2]> {
    let text = name.to_str().filter(|_| !name.exists())?;
    if let Some(commit) = text.strip_suffix("^!") {
        return Some([format!("{commit}^").into(), commit.into()]);
    }
    let (old, rest) = text.split_once("..")?;
    let new = rest.strip_prefix('.').unwrap_or(rest);
    if old.ends_with('/') || new.starts_with(['.', '/']) {
        return None;
    }
    let [old, head] = [old, new].map(|end| if end.is_empty() { "HEAD" } else { end });
    // As one revision, `A...B` is the commit at which the two parted.
    Some([if new == rest { old.into() } else { format!("{old}...{head}").into() }, head.into()])
}
