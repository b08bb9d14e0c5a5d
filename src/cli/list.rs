//! `mapchain list`.

use super::Done;
use super::console::{Console, as_text, grouped};
use clap::Args;
use mapchain::archive::{ListedFile, list};
use serde_json::json;
use std::path::PathBuf;

#[derive(Args)]
pub struct List {
    /// The archive, or any folder or map within it
    archive: PathBuf,
    /// Print what `sha256sum -c` accepts in the source tree
    #[arg(long, conflicts_with = "json")]
    checksums: bool,
}

impl List {
    pub fn run(self, console: &Console) -> Done {
        console.about(&self.archive);
        for file in list(&self.archive, console)? {
            if self.checksums {
                console.write(&checksum_line(&file).unwrap_or_default());
                continue;
            }
            let time = jiff::Timestamp::from_nanosecond(file.modified).ok();
            let object = json!({
                "file": as_text(&file.path),
                "entry": as_text(&file.entry),
                "size": file.size,
                "time": time.map(|time| time.to_string()),
                "sha256": file.sha256.map(in_hexadecimal),
                "target": file.target.as_deref().map(as_text),
                "exact": file.is_exact,
                "superseded": file.is_superseded,
            });
            console.result(object, || {
                let time = time.map_or("unknown".into(), |time| format!("{time:.0}"));
                let target = file.target.as_ref().map_or(String::new(), |target| format!(" -> {}", target.display()));
                format!("{:>15}  {time:20}  {}{target}", grouped(file.size), file.path.display())
            });
        }
        Ok(true)
    }
}

fn in_hexadecimal(hash: [u8; 32]) -> String {
    hash.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// As GNU `sha256sum` writes it: a backslash in front says that the name has escapes.
fn checksum_line(file: &ListedFile) -> Option<Vec<u8>> {
    let hash = in_hexadecimal(file.sha256.filter(|_| !file.is_superseded)?);
    let name = file.path.as_os_str().as_encoded_bytes();
    // A lone dash would be taken for standard input.
    let mut escaped = if name == b"-" { b"./".to_vec() } else { Vec::new() };
    for &byte in name {
        match byte {
            b'\\' => escaped.extend(b"\\\\"),
            b'\n' => escaped.extend(b"\\n"),
            b'\r' => escaped.extend(b"\\r"),
            _ => escaped.push(byte),
        }
    }
    let mark = if escaped.contains(&b'\\') { "\\" } else { "" };
    Some([format!("{mark}{hash}  ").as_bytes(), &escaped, b"\n"].concat())
}
