//! World files. GDAL reads as much of each line as is a number, so that `500,000.5` places a map at 500.

use crate::open::has_extension;
use crate::os::open_file;
use crate::text_grid::{Number, decoded};
use mapchain_codec::error::{Error, InFile, Result};
use mapchain_format::map::raster::RasterInfo;
use mapchain_format::map::shown;
use std::io::Read;
use std::path::{Path, PathBuf};

const MAX_BYTES: u64 = 1 << 16;
/// These only look like the extensions of world files.
const OTHER_EXTENSIONS: [&str; 3] = ["raw", "new", "ecw"];
/// In pixels. World files are often written with few digits.
const MAX_DISPLACEMENT: f64 = 0.25;

/// The extensions that only a world file of a map such as this has, in lower case. `wld` goes with any map.
pub fn world_file_extensions(map: &Path) -> Vec<String> {
    let extension = map.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let mut letters = extension.chars();
    let (Some(first), Some(last)) = (letters.next(), letters.next_back()) else { return Vec::new() };
    let mut extensions = vec![format!("{first}{last}w"), format!("{extension}w")];
    extensions.retain(|extension| !OTHER_EXTENSIONS.contains(&extension.as_str()));
    extensions
}

/// The six numbers, in the file's order.
pub struct WorldFile([f64; 6]);

impl WorldFile {
    pub fn read(path: &Path) -> Result<Self> {
        let mut text = Vec::new();
        decoded(Box::new(open_file(path)?))?.take(MAX_BYTES).read_to_end(&mut text)?;
        let mut lines =
            text.split(|byte| b"\r\n\x1A".contains(byte)).map(<[u8]>::trim_ascii).filter(|line| !line.is_empty());
        let mut numbers = [0.0; 6];
        for number in &mut numbers {
            let line = lines.next().unwrap_or_default();
            *number = leading_number(line).ok_or_else(|| {
                Error::input(format!("has `{}` where one of a world file's six numbers belongs", shown(line)))
                    .remedy("write a plain number on each line, without separators between thousands")
            })?;
        }
        Ok(Self(numbers))
    }

    /// Places a raster that we read ourselves by the world file beside `map`, and returns that file if there is one.
    pub fn place(map: &Path, info: &mut RasterInfo) -> Result<Option<PathBuf>> {
        let extensions = world_file_extensions(map).into_iter().chain(["wld".into()]);
        let mut paths =
            extensions.flat_map(|lower| [map.with_extension(&lower), map.with_extension(lower.to_uppercase())]);
        let Some(path) = paths.find(|path| path.is_file()) else { return Ok(None) };
        info.transform = Some(Self::read(&path).in_file(&path)?.transform());
        Ok(Some(path))
    }

    fn transform(&self) -> [f64; 6] {
        let [x_by_column, y_by_column, x_by_row, y_by_row, x, y] = self.0;
        // A world file counts from the centre of the first pixel.
        let left = x - 0.5 * x_by_column - 0.5 * x_by_row;
        let top = y - 0.5 * y_by_column - 0.5 * y_by_row;
        [left, x_by_column, x_by_row, top, y_by_column, y_by_row]
    }

    /// Whether it places the raster where that lies already.
    pub fn agrees_with(&self, info: &RasterInfo) -> bool {
        let Some(other) = info.transform else { return false };
        let own = self.transform();
        let gap: [f64; 6] = std::array::from_fn(|term| own[term] - other[term]);
        let pixel_size = own[1].hypot(own[4]);
        let corners = [[0.0, 0.0], [info.width as f64, 0.0], [0.0, info.height as f64]];
        corners.into_iter().all(|[column, row]| {
            let east = gap[0] + column * gap[1] + row * gap[2];
            let north = gap[3] + column * gap[4] + row * gap[5];
            east.hypot(north) <= MAX_DISPLACEMENT * pixel_size
        })
    }
}

/// A remark may follow the number, but no more digits.
fn leading_number(line: &[u8]) -> Option<f64> {
    let mut words = line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
    let first = words.next().filter(|word| word.is_ascii())?;
    let end = first.iter().rposition(u8::is_ascii_digit)?;
    let goes_on = words.next().is_some_and(|word| word[0].is_ascii_digit());
    Number::parse(&first[..=end]).map(|number| number.value).filter(|_| !goes_on)
}

/// Fails if GDAL has misread a world file among a raster's `files`, which start with the raster itself.
pub fn check_all(files: &[PathBuf]) -> Result<()> {
    let Some((map, sidecars)) = files.split_first() else { return Ok(()) };
    let extensions = world_file_extensions(map);
    let extensions: Vec<&str> = extensions.iter().map(String::as_str).chain(["wld"]).collect();
    for sidecar in sidecars.iter().filter(|sidecar| has_extension(sidecar, &extensions) && sidecar.is_file()) {
        // It may be a copy in a temporary folder.
        WorldFile::read(sidecar).in_file(sidecar.file_name().unwrap_or_default().as_ref())?;
    }
    Ok(())
}
