//! `mapchain verify`.

use super::archive::globs;
use super::console::{Console, as_text};
use super::{Done, wrong_usage};
use clap::Args;
use mapchain::archive::{VerifyOptions, verify};
use mapchain::{Error, Observer, Result, verify_file};
use serde_json::json;
use std::path::{Path, PathBuf};

#[derive(Args)]
pub struct Verify {
    /// .mapc files, or archives and other folders to go through
    #[arg(value_name = "IN.mapc", required = true)]
    inputs: Vec<PathBuf>,
    /// Also check that the file holds the same map as SOURCE, or the archive every byte of that tree
    #[arg(long, value_name = "SOURCE")]
    against: Option<PathBuf>,
    /// What in the tree need not be in the archive; may be repeated
    #[arg(long, value_name = "GLOB", requires = "against")]
    exclude: Vec<String>,
}

impl Verify {
    pub fn run(self, console: &Console) -> Done {
        let has_folder = self.inputs.iter().any(|input| input.is_dir());
        if has_folder && self.against.as_ref().is_some_and(|source| source.is_file()) {
            wrong_usage("an archive is checked against the folder that it was made from");
        }
        let mut options = VerifyOptions::default();
        options.against = self.against.clone();
        options.exclude = globs(&self.exclude);
        let mut is_sound = true;
        let mut report = |path: &Path, outcome: Result<()>| {
            let error = outcome.inspect_err(|error| console.error(error)).err();
            is_sound &= error.is_none();
            let object =
                json!({"file": as_text(path), "ok": error.is_none(), "error": error.as_ref().map(Error::to_string)});
            console.result(object, || if error.is_none() { format!("{}: ok", path.display()) } else { String::new() });
        };
        for input in &self.inputs {
            console.about(input);
            if !input.is_dir() {
                report(input, verify_file(input, self.against.as_deref(), console));
                continue;
            }
            let begun = verify(input, &options, console, |path, outcome, warnings| {
                console.about(path);
                for warning in warnings {
                    console.warn(warning);
                }
                report(path, outcome);
            });
            if begun.is_err() {
                report(input, begun);
            }
        }
        Ok(is_sound)
    }
}
