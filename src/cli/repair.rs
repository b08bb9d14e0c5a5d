//! `mapchain repair`.

use super::console::{Console, as_text};
use super::{Done, wrong_usage};
use clap::Args;
use mapchain::wording::counted;
use mapchain::{Error, ErrorKind, archive, repair_file};
use serde_json::json;
use std::path::{Path, PathBuf};

#[derive(Args)]
pub struct Repair {
    /// A .mapc file, or an archive, which is mended in place
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The file to write. If anything is lost, it is written all the same, and the exit status is 1
    #[arg(short, long, value_name = "OUT.mapc")]
    output: Option<PathBuf>,
    /// Take entries that are gone off the archive's manifest
    #[arg(long, conflicts_with = "output")]
    forget_missing: bool,
}

impl Repair {
    pub fn run(self, console: &Console) -> Done {
        console.about(&self.input);
        match (&self.output, self.input.is_dir()) {
            (None, true) => self.mend_archive(console),
            (Some(output), false) => self.write_sound_file(output, console),
            (Some(_), true) => wrong_usage("an archive is mended in place, and takes no -o"),
            (None, false) => wrong_usage("a single file needs -o, for the file to write"),
        }
    }

    fn mend_archive(&self, console: &Console) -> Done {
        let mut mended = 0;
        let mut failed = 0;
        archive::repair(&self.input, self.forget_missing, console, |path, outcome| match outcome {
            Ok(done) => {
                mended += 1;
                let path_text = as_text(path);
                let object =
                    json!({"input": path_text, "output": path_text, "saved_blocks": done.saved_blocks, "lost": []});
                console.result(object, || format!("{}: mended", path.display()));
            }
            Err(error) => {
                failed += 1;
                console.error(&error);
                console.result(json!({"input": as_text(path), "error": error.to_string()}), String::new);
            }
        })?;
        let summary = json!({"summary": {"mended": mended, "failed": failed}});
        console.result(summary, || format!("{} mended, {failed} failed", counted(mended, "file")));
        Ok(failed == 0)
    }

    fn write_sound_file(&self, output: &Path, console: &Console) -> Done {
        let done = repair_file(&self.input, output, console.common.force, console)?;
        for loss in &done.losses {
            console.error(&Error::new(ErrorKind::Damaged, format!("lost {loss}")).in_file(&self.input));
        }
        let object = json!({
            "input": as_text(&self.input),
            "output": as_text(output),
            "saved_blocks": done.saved_blocks,
            "lost": done.losses,
        });
        let verdict = if done.losses.is_empty() { "nothing lost" } else { "the rest marked as lost" };
        console.result(object, || {
            format!("{}: {} saved, {verdict}", output.display(), counted(done.saved_blocks, "block"))
        });
        Ok(done.losses.is_empty())
    }
}
