//! `mapchain generate`, for those who build packages.

use super::{Arguments, Done};
use clap::{Args, CommandFactory};
use clap_complete::Shell;
use std::path::PathBuf;

#[derive(Args)]
pub struct Generate {
    /// The folder to write them in
    folder: PathBuf,
}

impl Generate {
    pub fn run(self) -> Done {
        self.write().map_err(|error| mapchain::Error::from(error).in_file(&self.folder))?;
        Ok(true)
    }

    fn write(&self) -> std::io::Result<()> {
        std::fs::create_dir_all(&self.folder)?;
        clap_mangen::generate_to(Arguments::command(), &self.folder)?;
        for shell in [Shell::Bash, Shell::Zsh, Shell::Fish] {
            clap_complete::generate_to(shell, &mut Arguments::command(), "mapchain", &self.folder)?;
        }
        Ok(())
    }
}
