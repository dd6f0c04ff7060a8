//! Keeps a slip of the hand from destroying a file.

use std::path::{Path, PathBuf};

use crate::outcome::{Failure, Outcome};

/// Refuses an output that is also an input or another output, by whatever path.
pub(crate) fn check_outputs<'a>(
    inputs: impl IntoIterator<Item = &'a Path>,
    outputs: impl IntoIterator<Item = &'a PathBuf>,
) -> Outcome<()> {
    let mut used: Vec<PathBuf> = inputs.into_iter().filter_map(identity).collect();
    for output in outputs {
        let Some(file) = identity(output) else { continue };
        if used.contains(&file) {
            let name = output.display();
            return Err(Failure::input(format_args!("{name} would be overwritten, but this command also uses it")));
        }
        used.push(file);
    }
    Ok(())
}

/// `None` for a device or a pipe, which may serve twice.
fn identity(path: &Path) -> Option<PathBuf> {
    if path.exists() { path.canonicalize().ok().filter(|path| path.is_file()) } else { std::path::absolute(path).ok() }
}
