//! `mapchain verify`.

use super::console::{Console, as_text};
use super::{Done, wrong_usage};
use clap::Args;
use mapchain::{Error, Result};
use mapchain::{Observer, verify_file, verify_folder};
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
                report(input, verify_file(input, self.against.as_deref(), console));
                continue;
            }
            verify_folder(input, console, |path, outcome, warnings| {
                console.about(path);
                for warning in warnings {
                    console.warn(warning);
                }
                report(path, outcome);
            });
        }
        Ok(is_sound)
    }
}
