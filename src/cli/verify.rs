//! `mapchain verify`.

use super::console::{Console, as_text};
use super::{Done, wrong_usage};
use crate::error::{Error, Result};
use crate::pipeline::verify::{files_under, verify, verify_found};
use clap::Args;
use serde_json::json;
use std::path::{Path, PathBuf};

#[derive(Args)]
pub struct Verify {
    /// .mapc files, or folders to go through
    #[arg(value_name = "IN.mapc", required = true)]
    inputs: Vec<PathBuf>,
    /// Also check that the file holds the same map as SOURCE
    #[arg(long, value_name = "SOURCE")]
    against: Option<PathBuf>,
}

impl Verify {
    pub fn run(self, console: &Console) -> Done {
        if self.against.is_some() && self.inputs.iter().any(|input| input.is_dir()) {
            wrong_usage("--against compares .mapc files with a source, not folders");
        }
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
                report(input, verify(input, self.against.as_deref(), console));
                continue;
            }
            let mut checked = 0;
            for found in files_under(input) {
                let path = found.clone().unwrap_or(input.clone());
                console.about(&path);
                let outcome = found.and_then(|path| verify_found(&path, console));
                if outcome.as_ref().is_ok_and(|was_checked| !was_checked) {
                    continue;
                }
                checked += 1;
                report(&path, outcome.map(drop));
            }
            // An archive whose disk is not mounted must not pass its scrub.
            if checked == 0 {
                report(input, Err(Error::input("holds no .mapc file").in_file(input)));
            }
        }
        Ok(is_sound)
    }
}
