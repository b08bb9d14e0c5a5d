//! `mapchain repair`.

use super::Done;
use super::console::{Console, as_text};
use clap::Args;
use mapchain::wording::counted;
use mapchain::{Error, ErrorKind, repair_file};
use serde_json::json;
use std::path::PathBuf;

#[derive(Args)]
pub struct Repair {
    #[arg(value_name = "IN.mapc")]
    input: PathBuf,
    /// The file to write. If anything is lost, it is written all the same, and the exit status is 1
    #[arg(short, long, value_name = "OUT.mapc")]
    output: PathBuf,
}

impl Repair {
    pub fn run(self, console: &Console) -> Done {
        console.about(&self.input);
        let done = repair_file(&self.input, &self.output, console.common.force, console)?;
        for loss in &done.losses {
            console.error(&Error::new(ErrorKind::Damaged, format!("lost {loss}")).in_file(&self.input));
        }
        let object = json!({
            "input": as_text(&self.input),
            "output": as_text(&self.output),
            "saved_blocks": done.saved_blocks,
            "lost": done.losses,
        });
        let verdict = if done.losses.is_empty() { "nothing lost" } else { "the rest marked as lost" };
        console.result(object, || {
            format!("{}: {} saved, {verdict}", self.output.display(), counted(done.saved_blocks, "block"))
        });
        Ok(done.losses.is_empty())
    }
}
