//! What every file format must do to come back byte for byte: plan a recipe, and follow it.

use crate::coverage::Coverage;
use crate::output::Output;
use crate::scratch::Scratch;
use crate::stream::{Stream, StreamReader};
use mapchain_codec::Effort;
use mapchain_codec::error::{Error, Result};
use mapchain_format::Storage;
use mapchain_format::map::Text;
use mapchain_format::map::vector::LayerInfo;
use mapchain_format::raster::RasterSource;
use mapchain_format::vector::Features;
use std::sync::Arc;

/// How the files of one format are laid out.
pub trait Layout: Sync {
    /// Part of the format. A change to what [`rebuild`](Self::rebuild) makes of a recipe takes a new number.
    fn number(&self) -> u8;

    /// For people, such as `TIFF`.
    fn name(&self) -> &'static str;

    /// `None` unless the content of the subject's first file is of this format; that must be cheap to tell. Whatever
    /// is odd or broken in such a file is left to the remainder, so an error means that reading or scratch room failed.
    fn plan<'a>(&self, subject: &Subject<'a>) -> Result<Option<Plan<'a>>>;

    /// Writes exactly the bytes that the plan covered, to an output for each of its files. The recipe is not trusted.
    fn rebuild(&self, ingredients: &Ingredients, outputs: &mut [Output]) -> Result<()>;
}

#[derive(Clone)]
pub struct NamedFile {
    /// A relative path, with `/` between its parts.
    pub name: Text,
    pub bytes: Arc<dyn Storage>,
}

/// The layers of one data set. A plan gets them as GDAL reads them, and a rebuild gets the very same from the map.
pub trait LayerSet {
    fn count(&self) -> usize;

    /// `layer` must be less than the count.
    fn info(&self, layer: usize) -> &LayerInfo;

    /// From the first on. Each call costs a pass over the layer, and only one iterator may be in use at a time.
    fn features(&self, layer: usize) -> Features<'_>;
}

/// A file that is to be kept.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    /// The file, then its sidecars.
    pub files: &'a [NamedFile],
    /// The file as GDAL reads it, if it does.
    pub raster: Option<&'a dyn RasterSource>,
    pub layers: Option<&'a dyn LayerSet>,
    pub scratch: &'a dyn Scratch,
    pub effort: Effort,
}

/// The bytes of one file that a recipe gives.
pub struct Explained {
    /// Which of the subject's files.
    pub file: usize,
    pub covered: Coverage,
}

/// All that must be stored for [`Layout::rebuild`].
#[derive(Default)]
pub struct Plan<'a> {
    /// The subject's first file comes first. Sidecars that are not listed are kept by other means.
    pub files: Vec<Explained>,
    pub recipe: Vec<Stream>,
    /// Pixels for the raster coders. Only their sizes and stacks matter.
    pub images: Vec<Box<dyn RasterSource + 'a>>,
    /// Whether the first image has the size, the stacks and the pixels of the subject's raster, and so can be the map.
    pub first_image_is_map: bool,
    /// Whether the recipe draws on the subject's layers.
    pub uses_layers: bool,
    /// Files within the file, which are kept in turn.
    pub members: Vec<NamedFile>,
}

/// What was stored of a [`Plan`].
pub struct Ingredients<'a> {
    pub recipe: &'a [Stream],
    /// A read decodes every block that it touches and keeps none, so an image should be read in strips of its
    /// `strip_rows`, each once.
    pub images: &'a [&'a dyn RasterSource],
    pub layers: Option<&'a dyn LayerSet>,
    pub members: &'a [Arc<dyn Storage>],
    pub scratch: &'a dyn Scratch,
}

impl<'a> Ingredients<'a> {
    pub fn stream(&self, number: usize) -> Result<StreamReader<'a>> {
        StreamReader::new(&**self.recipe.get(number).ok_or_else(|| Error::malformed("recipe"))?)
    }

    pub fn image(&self, number: usize) -> Result<&'a dyn RasterSource> {
        self.images.get(number).copied().ok_or_else(|| Error::malformed("recipe"))
    }

    pub fn layers(&self) -> Result<&'a dyn LayerSet> {
        self.layers.ok_or_else(|| Error::malformed("recipe"))
    }
}
