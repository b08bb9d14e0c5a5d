//! `mapchain encode`, and the flags that `archive` shares with it.

use super::console::{Console, as_text, grouped};
use super::{Done, values, wrong_usage};
use clap::{Args, ValueEnum, value_parser};
use mapchain::tiles::Scheme;
use mapchain::{
    Coder, Connectivity, Effort, EncodeOptions, Method, Overviews, Protection, Snap, Template, encode_file,
};
use serde_json::json;
use std::path::{Path, PathBuf};

/// In percent.
const DEFAULT_PARITY: u8 = 5;

#[derive(Args)]
pub struct Encode {
    /// A raster, a vector data set, a z/x/y folder, or an MBTiles, GeoPackage or PMTiles file
    input: PathBuf,
    /// The file to write [default: the input's name, with the extension .mapc]
    #[arg(short, long, value_name = "OUT.mapc")]
    output: Option<PathBuf>,
    /// Build overviews for a raster that has none, so that it is quick to view from afar
    #[arg(long, conflicts_with_all = ["no_overviews", "exact"])]
    overviews: bool,
    /// Leave out the overviews that a raster has
    #[arg(long, conflicts_with = "exact")]
    no_overviews: bool,
    #[command(flatten)]
    flags: EncodingFlags,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Protect {
    /// Reed-Solomon parity, for disks
    Parity,
    /// A convolutional code of rate 1/2, for noisy links
    Convolutional,
}

#[derive(Args)]
pub struct EncodingFlags {
    /// How much time to spend on a smaller file [default: default, or high for an archive]
    #[arg(long, value_enum)]
    effort: Option<Effort>,
    /// How blocks of pixels are described; `lines` also makes chains of vectors on a grid
    #[arg(long, value_enum, default_value_t)]
    method: Method,
    /// The connectivity of chains [default: 8, or what exact vectors have]
    #[arg(long, value_enum)]
    connectivity: Option<Connectivity>,
    /// The depth to which context trees grow before they are pruned [default: by the effort]
    #[arg(long, value_name = "N", value_parser = value_parser!(u8).range(0..=30))]
    depth: Option<u8>,
    /// The neighbours that bilevel coding looks at
    #[arg(long, value_enum, default_value_t)]
    template: Template,
    /// The coder of chain codes [default: tree, or mix at the best effort]
    #[arg(long, value_enum)]
    coder: Option<Coder>,
    /// Snap vectors to square cells of this many map units (lossy)
    #[arg(long, value_name = "SIZE", value_parser = values::positive, conflicts_with_all = ["cells", "exact"])]
    grid: Option<f64>,
    /// Snap vectors to this many square cells along the longer side (lossy)
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..), conflicts_with = "exact")]
    cells: Option<u32>,
    /// The encoding of a vector layer's text, such as CP1251 [default: declared, or guessed]
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// Which way a tile folder's or an MBTiles file's rows count [default: detected]
    #[arg(long, value_enum)]
    scheme: Option<Scheme>,
    /// Give back the very bytes of the input's files, not only the same map
    #[arg(long)]
    exact: bool,
    /// Add redundancy that corrects damage
    #[arg(long, value_enum)]
    protect: Option<Protect>,
    /// The amount of parity, in percent of the file [default: 5]
    #[arg(long, value_name = "PERCENT", value_parser = value_parser!(u8).range(1..=100))]
    parity: Option<u8>,
    /// Do not decode the result and compare it before it gets its name
    #[arg(long)]
    no_verify: bool,
}

impl EncodingFlags {
    /// `options` has the command's own defaults.
    pub fn options(self, mut options: EncodeOptions, console: &Console) -> EncodeOptions {
        options.coding.effort = self.effort.unwrap_or(options.coding.effort);
        options.coding.method = self.method;
        options.coding.connectivity = self.connectivity;
        options.coding.depth = self.depth;
        options.coding.template = self.template;
        options.coding.coder = self.coder;
        options.snap = self.grid.map(Snap::Size).or(self.cells.map(Snap::Cells));
        options.exact = self.exact;
        options.protection = match (self.protect, self.parity) {
            (None, None) => None,
            (Some(Protect::Convolutional), None) => Some(Protection::Convolutional),
            (Some(Protect::Convolutional), Some(_)) => wrong_usage("--parity goes with --protect parity"),
            (_, percent) => Some(Protection::Parity(percent.unwrap_or(DEFAULT_PARITY))),
        };
        options.skip_check = self.no_verify;
        options.text_encoding = self.encoding;
        options.scheme = self.scheme;
        options.force = console.common.force;
        options
    }
}

fn default_output(input: &Path) -> PathBuf {
    if !input.is_dir() {
        return input.with_extension("mapc");
    }
    // `.` and `..` have no name of their own, and a slash at the end must go.
    let folder: PathBuf = if input.file_name().is_some() {
        input.components().collect()
    } else {
        input.canonicalize().unwrap_or_default()
    };
    let mut name = folder.into_os_string();
    name.push(".mapc");
    name.into()
}

impl Encode {
    pub fn run(self, console: &Console) -> Done {
        let output = self.output.unwrap_or_else(|| default_output(&self.input));
        console.about(&self.input);
        let mut options = self.flags.options(EncodeOptions::default(), console);
        if self.overviews {
            options.overviews = Overviews::Build;
        } else if self.no_overviews {
            options.overviews = Overviews::Omit;
        }
        let done = encode_file(&self.input, &output, &options, console)?;
        let object = json!({
            "input": as_text(&self.input),
            "output": as_text(&output),
            "kind": done.kind,
            "input_bytes": done.input_bytes,
            "output_bytes": done.output_bytes,
        });
        let mut text = format!("{}: {} bytes", output.display(), grouped(done.output_bytes));
        if done.input_bytes > 0 {
            let percent = 100.0 * done.output_bytes as f64 / done.input_bytes as f64;
            text += &format!(", {percent:.1}% of {}", grouped(done.input_bytes));
        }
        console.result(object, || text);
        Ok(true)
    }
}
