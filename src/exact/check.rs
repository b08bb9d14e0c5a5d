//! Proves that a staged file gives its sources back.

use super::ExactJob;
use super::sources::Sources;
use crate::decode::Job;
use crate::verify::against::files;
use crate::{DecodeOptions, Error, Result, mapc_file};
use mapchain_codec::error::ensure_valid;
use mapchain_exact::output::FileSink;
use mapchain_exact::part::Rebuilder;
use mapchain_format::map::shown;
use mapchain_format::map::tiles::Store;
use mapchain_io::os::path_of;
use mapchain_io::spools::SpoolFolder;

fn differing(name: &str) -> Error {
    Error::damaged(format!("did not give {name} back as it was"))
}

/// `wanted` are the hashes of the blocks that went in.
pub fn staged_file(job: ExactJob, sources: &Sources, wanted: &[u64]) -> Result<()> {
    let container = mapc_file::open(&job.staging.path())?;
    let scratch = job.staging.scratch();
    let Some(rebuilder) = Rebuilder::of(&container, job.observer)? else {
        // A tile set is written out, and compared with its source.
        let trial = tempfile::tempdir_in(scratch)?;
        let copy = trial.path().join(sources.main.as_deref().map_or("tiles".as_ref(), path_of));
        let format = sources.main.is_none().then(|| Store::Folder.name().into());
        let options = &DecodeOptions { format, ..DecodeOptions::default() };
        Job { container: &container, path: &copy, scratch, options, observer: job.observer }.run()?;
        let found = match sources.main {
            Some(_) => files::of_map(&copy, &job.paths[0])?,
            None => {
                let names = sources.files.iter().map(|file| path_of(&file.named.name).to_owned());
                files::of_names(&copy, &sources.root, names.chain(sources.others.iter().cloned()).collect())?
            }
        };
        return found.first().map_or(Ok(()), |first| Err(differing(first)));
    };

    let by_name: foldhash::HashMap<&[u8], _> = sources.files.iter().map(|file| (&*file.named.name, file)).collect();
    ensure_valid(rebuilder.head.named_files().count() == by_name.len(), "recipe")?;
    rebuilder.rebuild("checking", &SpoolFolder(scratch), &mut |name, size| {
        let source = by_name.get(name).filter(|source| source.size == size);
        let name = shown(name).into_owned();
        let source = source.ok_or_else(|| differing(&name))?.named.bytes.clone();
        let compare = move |offset: u64, bytes: &[u8]| {
            if source.read(offset, bytes.len())? == bytes { Ok(()) } else { Err(differing(&name)) }
        };
        Ok(Box::new(compare) as Box<dyn FileSink>)
    })?;
    if rebuilder.fingerprints()? == wanted { Ok(()) } else { Err(differing("the map")) }
}
