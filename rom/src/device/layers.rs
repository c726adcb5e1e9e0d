//! Taking off one layer after the other, down to the file systems.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::names::{TRANSFER_LIST, chunk_of, may_hold_apps, partition_of};
use super::partition::Partition;
use crate::data::{Blob, Compression, Extents, Spool};
use crate::error::{Error, Result, bail};
use crate::forms::blocks::Transfers;
use crate::forms::{Form, TELLING_START, erofs, ext4, payload, sparse, super_image, tar, zip};
use crate::limits::MAX_LAYERS;
use crate::tree::{File, Folder, Node};

/// Images lie at most this deep in an archive, as in `NAME/images/super.img`.
const IMAGE_DEPTH: usize = 3;
const MOTOROLA_HEADER: u64 = 128 << 10;
/// Each is opened, and no ROM has as many.
const MOST_IMAGES: usize = 4096;

type Layers = Vec<&'static str>;

/// Collects the partitions of one ROM.
pub(super) struct Unwrapper {
    spool: Arc<Spool>,
    pub(super) partitions: Vec<(Partition, Folder)>,
    /// Why a file that may have had the system partition was not read.
    pub(super) refusal: Option<Error>,
    image_count: usize,
}

/// The form of `file` within any compression, unless it has none.
pub(crate) fn holds_files(file: &File) -> Result<Option<Form>> {
    let mut file = file.clone();
    for _ in 0..MAX_LAYERS {
        match Form::of(&file.start(TELLING_START)?) {
            Some(Form::Compressed(compression)) => file = file.unpacked(compression),
            form => return Ok(form),
        }
    }
    Ok(None)
}

impl Unwrapper {
    pub(super) fn new(spool: &Arc<Spool>) -> Self {
        Self { spool: spool.clone(), partitions: Vec::new(), refusal: None, image_count: 0 }
    }

    pub(super) fn has(&self, partition: &str) -> bool {
        self.partitions.iter().any(|(known, _)| known.name == partition)
    }

    /// Adds the partitions in `file`. Gives its own files, if it is an archive.
    pub(super) fn unwrap(
        &mut self,
        file: &File,
        name: &str,
        outer: &[&'static str],
    ) -> Result<Option<Folder>> {
        self.image_count += 1;
        if outer.len() > MAX_LAYERS || self.image_count > MOST_IMAGES {
            bail!(
                LimitExceeded,
                "it has more than the limit of {MAX_LAYERS} layers, or of {MOST_IMAGES} images"
            );
        }
        let Some(form) = Form::of(&file.start(TELLING_START)?) else { return Ok(None) };
        let layers: Layers = [outer, &[form.name()]].concat();
        let inner = match form {
            Form::Refused(what, next_step) => {
                bail!(Unsupported, "it is {what}, which is not read; {next_step}")
            }
            Form::Compressed(compression) => file.unpacked(compression),
            Form::Sparse => File::of(sparse::open(&[file.blob(&self.spool)?])?),
            Form::Motorola => {
                let signed = file.blob(&self.spool)?;
                File::of(Extents::slice(
                    &signed,
                    MOTOROLA_HEADER,
                    signed.size().saturating_sub(MOTOROLA_HEADER),
                )?)
            }
            Form::Zip | Form::Tar => {
                let open = if form == Form::Zip { zip::open } else { tar::open };
                let folder = open(&file.blob(&self.spool)?)?;
                return self.search(&folder, &layers).map(|()| Some(folder));
            }
            Form::Super | Form::Payload => {
                let open = if form == Form::Super { super_image::open } else { payload::open };
                for (name, partition) in open(&file.blob(&self.spool)?)? {
                    self.add(&name, &layers, || Ok(File::of(partition)))?;
                }
                return Ok(None);
            }
            Form::Ext4 | Form::Erofs => {
                let (file, spool) = (file.clone(), self.spool.clone());
                let open = if form == Form::Ext4 { ext4::open } else { erofs::open };
                let root = Folder::lazy(move || open(file.blob(&spool)?)?.entries().cloned());
                self.partitions.push((Partition { name: partition_of(name), layers }, root));
                return Ok(None);
            }
        };
        self.unwrap(&inner, name, &layers)
    }

    /// Adds the partitions of a file inside another, unless those are known or of no use. Of two slots,
    /// the first is taken.
    fn add(
        &mut self,
        name: &str,
        layers: &[&'static str],
        open: impl FnOnce() -> Result<File>,
    ) -> Result<()> {
        let partition = partition_of(name);
        if !may_hold_apps(&partition) || self.has(&partition) {
            return Ok(());
        }
        match open().and_then(|file| self.unwrap(&file, name, layers)) {
            Ok(_) => Ok(()),
            Err(error) if ["system", "super", "payload"].contains(&&*partition) => {
                Err(error.within(name))
            }
            Err(error) => {
                // A job that searches the partition then says that it could not.
                if ["vendor", "product", "system_ext", "odm", "system_other"].contains(&&*partition)
                {
                    let (error, layers) = (error.clone(), layers.to_vec());
                    self.partitions
                        .push((Partition { name: partition, layers }, Folder::lazy(|| Err(error))));
                }
                self.refusal.get_or_insert(error.within(name));
                Ok(())
            }
        }
    }

    /// Adds the partitions in the files of an archive or a folder.
    pub(super) fn search(&mut self, folder: &Folder, layers: &[&'static str]) -> Result<()> {
        let mut level = vec![folder.clone()];
        for _ in 0..IMAGE_DEPTH {
            let mut below = Vec::new();
            for folder in level {
                let mut files = BTreeMap::new();
                for (name, node) in folder.entries()? {
                    match node {
                        Node::File(file) => {
                            _ = files.insert(name.to_string_lossy().into_owned(), file.clone())
                        }
                        // The files of an unpacked partition are no images.
                        Node::Folder(folder) if !self.is_unpacked(folder) => {
                            below.push(folder.clone())
                        }
                        _ => {}
                    }
                }
                self.add_files(&files, layers)?;
            }
            level = below;
        }
        Ok(())
    }

    fn is_unpacked(&self, folder: &Folder) -> bool {
        ["framework", "app", "priv-app", "etc"].iter().any(|name| folder.folder(name).is_some())
    }

    fn add_files(&mut self, files: &BTreeMap<String, File>, layers: &[&'static str]) -> Result<()> {
        let (spool, mut archives) = (self.spool.clone(), Vec::new());
        for (name, file) in files {
            if let Some(stem) = name.strip_suffix(TRANSFER_LIST) {
                self.add(name, &[layers, &["blocks"]].concat(), || {
                    blocks_of(files, stem, file, &spool)
                })?;
            } else if let Some((common, _)) = chunk_of(name) {
                self.add(name, &[layers, &["sparse chunks"]].concat(), || {
                    chunks_of(files, common, &spool)
                })?;
            } else if [".new.dat", ".apk", ".jar", ".apex", ".capex"]
                .iter()
                .any(|part| name.contains(part))
            {
                continue;
            } else if matches!(holds_files(file), Ok(Some(Form::Zip | Form::Tar))) {
                archives.push((name, file));
            } else {
                self.add(name, layers, || Ok(file.clone()))?;
            }
        }
        // Unpacking one is costly, and those after the system's have a modem or a boot loader.
        for (name, file) in archives {
            if !self.has("system") {
                self.add(name, layers, || Ok(file.clone()))?;
            }
        }
        Ok(())
    }
}

fn blocks_of(
    files: &BTreeMap<String, File>,
    stem: &str,
    list: &File,
    spool: &Spool,
) -> Result<File> {
    let transfers = Transfers::parse(&list.read()?)?;
    let named = |end: &str| files.get(&format!("{stem}.new.dat{end}"));
    let data = match (named(""), named(".br"), named(".xz")) {
        (Some(plain), ..) => plain.clone(),
        (_, Some(packed), _) => packed.unpacked(Compression::Brotli),
        (.., Some(packed)) => packed.unpacked(Compression::Xz),
        _ => bail!(NotFound, "{stem}.new.dat is not beside it"),
    };
    Ok(File::of(transfers.apply(&data.blob(spool)?)?))
}

fn chunks_of(files: &BTreeMap<String, File>, common: &str, spool: &Spool) -> Result<File> {
    let own = files
        .iter()
        .filter_map(|(name, file)| Some((chunk_of(name).filter(|it| it.0 == common)?.1, file)));
    let chunks: BTreeMap<u32, &File> = own.collect();
    let first = chunks.keys().next().map_or(0, |&first| first.min(1));
    if let Some((_, missing)) =
        chunks.keys().zip(first..).find(|(number, wanted)| *number != wanted)
    {
        bail!(Truncated, "chunk {missing} of {common} is missing");
    }
    let blobs: Vec<Blob> = chunks.values().map(|file| file.blob(spool)).collect::<Result<_>>()?;
    Ok(File::of(sparse::open(&blobs)?))
}
