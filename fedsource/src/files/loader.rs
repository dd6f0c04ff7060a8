//! Loads RDF from files, folders, archives and readers.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use fedcore::Notice;
use fedcore::text::{ExpansionExceeded, Unpacked};
use oxrdf::NamedNode;
use oxrdfio::{RdfFormat, RdfParser};
use url::Url;
use walkdir::WalkDir;
use zip::ZipArchive;

use super::contexts::ContextLoader;
use super::format::{NAMING_ADVICE, extension, format_of};
use super::parse::{Merge, parser_at, with_naming_advice};
use super::{LoadError, MemorySource};

/// Dumps shrink by a factor of 10 to 100 when they are packed.
pub(super) const MAX_EXPANSION: u64 = 500;

/// Loads RDF into a [`MemorySource`], with settings. It blocks while it reads.
///
/// The data may be packed with gzip, bzip2, xz or zstd. An odd IRI or language tag is kept as it is.
///
/// ```
/// use fedsource::{RdfFormat, RdfLoader};
///
/// let loader = RdfLoader::default().with_default_graphs([oxrdf::NamedNode::new("urn:2026")?]);
/// let source = loader.read("<urn:2026> { <urn:ann> <urn:age> 30 }".as_bytes(), RdfFormat::TriG)?;
/// assert!(source.quads().all(|quad| quad.graph_name.is_default_graph()));
/// # Ok::<_, Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct RdfLoader {
    pub(super) format: Option<RdfFormat>,
    default_graphs: Vec<NamedNode>,
    skips_faults: bool,
    #[cfg(feature = "http")]
    http: crate::Http,
}

impl RdfLoader {
    /// Reads files in this format, whatever their names tell.
    pub fn with_format(self, format: RdfFormat) -> Self {
        Self { format: Some(format), ..self }
    }

    /// Makes the merge of these graphs the default graph. The source then has no other data.
    pub fn with_default_graphs(self, graphs: impl IntoIterator<Item = NamedNode>) -> Self {
        Self { default_graphs: graphs.into_iter().collect(), ..self }
    }

    /// Leaves out the lines of N-Triples, N-Quads, Turtle and TriG that cannot be read. The report of each query
    /// then says that its answer may be incomplete.
    pub fn skipping_faults(self) -> Self {
        Self { skips_faults: true, ..self }
    }

    /// Fetches JSON-LD contexts with these connections and host limits.
    #[cfg(feature = "http")]
    pub fn with_http(self, http: crate::Http) -> Self {
        Self { http, ..self }
    }

    /// Loads a file, a zip archive or a folder. The blank nodes of different files differ, and relative IRIs
    /// resolve against each file's URL.
    ///
    /// A file's extension names its format: `ttl`, `nt`, `nq`, `trig`, `n3`, `rdf`, `owl`, `xml`, `jsonld` or
    /// `json`. In a folder or an archive, other files are left out, with a warning.
    ///
    /// # Errors
    ///
    /// Fails if a file cannot be read, has no known format, or is not valid.
    pub fn open(&self, path: impl AsRef<Path>) -> Result<MemorySource, LoadError> {
        let path = path.as_ref();
        let mut merge = self.merge(None);
        let mut files = FileSet::new(self, &mut merge);
        let outcome = if path.is_dir() { files.add_folder(path) } else { files.add_file(path) };
        let location = Some(path.display().to_string());
        outcome.and_then(|()| files.finish()).and_then(|()| merge.finish(location)).map_err(|error| error.in_file(path))
    }

    /// Loads RDF in an [`RdfFormat`], or with an [`RdfParser`] that has a base IRI.
    ///
    /// # Errors
    ///
    /// Fails if the reader fails or the data is not valid.
    pub fn read(&self, reader: impl Read, parser: impl Into<RdfParser>) -> Result<MemorySource, LoadError> {
        let mut merge = self.merge(None);
        merge.read(unpacked(reader)?, parser.into(), "the data".as_ref())?;
        merge.finish(None)
    }

    /// Loads standard input. Unless a format is set, it is read as TriG, which includes Turtle and N-Triples.
    ///
    /// # Errors
    ///
    /// As [`read`](Self::read).
    pub fn read_standard_input(&self) -> Result<MemorySource, LoadError> {
        let (name, mut merge) = (Path::new("standard input"), self.merge(None));
        let read = self.add_document(&mut merge, io::stdin().lock(), RdfFormat::TriG, None, name);
        read.and_then(|()| merge.finish(Some(name.display().to_string()))).map_err(|error| error.in_file(name))
    }

    /// `download` is the run for which the documents come from a server, if they do.
    pub(super) fn merge(&self, download: Option<&fedcore::Context>) -> Merge {
        let contexts = ContextLoader {
            is_remote: download.is_some(),
            #[cfg(feature = "http")]
            http: self.http.clone(),
            #[cfg(feature = "http")]
            run: download.cloned().unwrap_or_default(),
            ..ContextLoader::default()
        };
        let default_graphs = self.default_graphs.iter().map(|graph| (graph.clone(), false)).collect();
        Merge { contexts: Arc::new(contexts), default_graphs, skips_faults: self.skips_faults, ..Merge::default() }
    }

    #[cfg(feature = "http")]
    pub(super) fn add_archive(&self, merge: &mut Merge, bytes: impl Read + Seek, name: &Path) -> Result<(), LoadError> {
        let mut files = FileSet::new(self, merge);
        files.add_archive(bytes, name)?;
        files.finish()
    }

    /// `inferred` is the format that holds unless one is set.
    pub(super) fn add_document(
        &self,
        merge: &mut Merge,
        bytes: impl Read,
        inferred: RdfFormat,
        url: Option<&Url>,
        name: &Path,
    ) -> Result<(), LoadError> {
        let outcome = merge.read(unpacked(bytes)?, parser_at(url, self.format.unwrap_or(inferred))?, name);
        outcome.map_err(|error| if self.format.is_none() { with_naming_advice(error, inferred) } else { error })
    }
}

impl MemorySource {
    /// [Loads](RdfLoader::open) a file, a zip archive or a folder with the default settings. It blocks while it reads.
    ///
    /// # Errors
    ///
    /// Fails if a file cannot be read, has no known format, or is not valid.
    pub fn from_path(path: impl AsRef<Path>) -> Result<Self, LoadError> {
        RdfLoader::default().open(path)
    }

    /// [Loads](RdfLoader::read) RDF in an [`RdfFormat`], or with an [`RdfParser`] that has a base IRI.
    ///
    /// ```
    /// use fedsource::{MemorySource, RdfFormat};
    ///
    /// let source = MemorySource::from_reader("<urn:ann> <urn:age> 30 .".as_bytes(), RdfFormat::Turtle)?;
    /// assert_eq!(source.len(), 1);
    /// # Ok::<_, fedsource::LoadError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Fails if the reader fails or the data is not valid.
    pub fn from_reader(reader: impl Read, parser: impl Into<RdfParser>) -> Result<Self, LoadError> {
        RdfLoader::default().read(reader, parser)
    }
}

/// The files that make up one source.
struct FileSet<'a> {
    loader: &'a RdfLoader,
    merge: &'a mut Merge,
    has_documents: bool,
    left_out: Vec<PathBuf>,
}

impl<'a> FileSet<'a> {
    fn new(loader: &'a RdfLoader, merge: &'a mut Merge) -> Self {
        Self { loader, merge, has_documents: false, left_out: Vec::new() }
    }

    fn add_folder(&mut self, folder: &Path) -> Result<(), LoadError> {
        let entries = WalkDir::new(folder).follow_links(true).sort_by_file_name().into_iter();
        for entry in entries.filter_entry(|entry| entry.depth() == 0 || !is_hidden(entry.file_name())) {
            let entry = entry.map_err(LoadError::new)?;
            if entry.file_type().is_file() && self.takes(entry.path()) {
                self.add_file(entry.path()).map_err(|error| error.in_file(entry.path()))?;
            }
        }
        Ok(())
    }

    fn add_file(&mut self, path: &Path) -> Result<(), LoadError> {
        let file = File::open(path).map_err(LoadError::new)?;
        if extension(path) == "zip" { self.add_archive(file, path) } else { self.add(file, path) }
    }

    fn add_archive(&mut self, mut file: impl Read + Seek, path: &Path) -> Result<(), LoadError> {
        let packed = file.seek(io::SeekFrom::End(0)).map_err(LoadError::new)?;
        let mut archive = ZipArchive::new(file).map_err(LoadError::new)?;
        let mut unpacked = 0;
        for index in 0..archive.len() {
            let entry = archive.by_index(index).map_err(LoadError::new)?;
            let inside =
                entry.enclosed_name().ok_or_else(|| LoadError::new("a file in it has a path that leads out of it"))?;
            let name = path.join(&inside);
            if entry.is_file() && !inside.iter().any(is_hidden) && self.takes(&name) {
                // The limit holds for all files together, also for those that are packed once more.
                let bytes = ArchiveEntry { bytes: self::unpacked(entry)?, packed, unpacked: &mut unpacked };
                self.add(bytes, &name).map_err(|error| error.in_file(&name))?;
            }
        }
        Ok(())
    }

    fn add(&mut self, bytes: impl Read, path: &Path) -> Result<(), LoadError> {
        let format =
            self.loader.format.map_or_else(|| format_of(path), |named| Ok(Some(named))).map_err(LoadError::new)?;
        let url = match self.merge.contexts.is_remote {
            true => Url::parse(&path.to_string_lossy()).ok(),
            false => std::path::absolute(path).ok().and_then(|path| Url::from_file_path(path).ok()),
        };
        self.has_documents = true;
        self.loader.add_document(
            self.merge,
            bytes,
            format.ok_or_else(|| no_format("the name tells no RDF format; it"))?,
            url.as_ref(),
            path,
        )
    }

    /// Whether a file among others is meant as data. `.txt` is an old extension of N-Triples, and more often a note.
    fn takes(&mut self, path: &Path) -> bool {
        let is_data = match &*extension(path) {
            "zip" => true,
            "" | "txt" => self.loader.format.is_some(),
            "xlsx" | "xls" | "ods" => false,
            _ => format_of(path) != Ok(None),
        };
        self.left_out.extend((!is_data).then(|| path.to_owned()));
        is_data
    }

    fn finish(self) -> Result<(), LoadError> {
        if !self.has_documents {
            return Err(no_format("it has no RDF file; the name of one"));
        }
        if let [first, others @ ..] = &self.left_out[..] {
            let others = if others.is_empty() { String::new() } else { format!(" and {} more", others.len()) };
            self.merge
                .notices
                .push(Notice::Warning(format!("left out {}{others}, as no RDF by name", first.display())));
        }
        Ok(())
    }
}

fn no_format(start: &str) -> LoadError {
    LoadError::new(format_args!(
        "{start} must end in .ttl, .nt, .nq, .trig, .n3, .rdf, .owl or .jsonld, or else {NAMING_ADVICE}"
    ))
}

/// Editors and macOS keep files of their own beside the data.
fn is_hidden(name: &OsStr) -> bool {
    name.as_encoded_bytes().starts_with(b".") || name == "__MACOSX"
}

pub(super) fn unpacked<R: Read>(bytes: R) -> Result<Unpacked<R>, LoadError> {
    Unpacked::new(bytes, MAX_EXPANSION).map_err(LoadError::new)
}

/// One file of an archive, which counts its bytes with those of the others.
struct ArchiveEntry<'a, R> {
    bytes: R,
    packed: u64,
    unpacked: &'a mut u64,
}

impl<R: Read> Read for ArchiveEntry<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        ExpansionExceeded::check(self.packed, *self.unpacked, MAX_EXPANSION)?;
        self.bytes.read(buffer).inspect(|length| *self.unpacked += *length as u64)
    }
}
