//! All that a band holds besides its pixels.

use crate::description::{metadata, set_metadata, text_of};
use crate::{Error, Result, SampleType};
use mapchain_format::map::raster::{self as stored, BandInfo, Palette};
use mapchain_format::map::shown;
use std::borrow::Cow;

/// GDAL's `GPI_RGB`.
const RGB_PALETTE: u32 = 1;

/// The value of the pixels that have no data. Only 64-bit integers are not given as `Real`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Nodata {
    /// It may be NaN.
    Real(f64),
    /// Of a band of `i64`.
    Signed(i64),
    /// Of a band of `u64`.
    Unsigned(u64),
}

impl Nodata {
    /// The value, rounded if it is a large 64-bit integer.
    pub fn to_f64(self) -> f64 {
        match self {
            Self::Real(value) => value,
            Self::Signed(value) => value as f64,
            Self::Unsigned(value) => value as f64,
        }
    }

    fn to_integer(self) -> Option<i128> {
        match self {
            Self::Real(value) => (value.fract() == 0.0).then_some(value as i128),
            Self::Signed(value) => Some(value.into()),
            Self::Unsigned(value) => Some(value.into()),
        }
    }
}

macro_rules! nodata_from {
    ($variant:ident: $($type:ty),*) => {$(
        impl From<$type> for Nodata {
            fn from(value: $type) -> Self {
                Self::$variant(value.into())
            }
        }
    )*};
}

nodata_from!(Real: u8, i8, u16, i16, u32, i32, f32, f64);
nodata_from!(Signed: i64);
nodata_from!(Unsigned: u64);

/// What a band stands for in a picture: GDAL's colour interpretation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the names say it all")]
pub enum Channel {
    Grey = 1,
    Palette = 2,
    Red = 3,
    Green = 4,
    Blue = 5,
    Alpha = 6,
}

/// The description of a band. One that came from a file also keeps what has no method here, such as an attribute
/// table, so that a copy loses nothing.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Band(pub(crate) BandInfo);

impl Band {
    /// A band of this type, with nothing else said of it.
    pub fn new(sample_type: SampleType) -> Self {
        Self(BandInfo::bare(sample_type))
    }

    /// The type of the samples.
    pub fn sample_type(&self) -> SampleType {
        self.0.sample
    }

    /// The value of the pixels that have no data.
    pub fn nodata(&self) -> Option<Nodata> {
        Some(match self.0.nodata? {
            stored::Nodata::Real(value) => Nodata::Real(value),
            stored::Nodata::Signed(value) => Nodata::Signed(value),
            stored::Nodata::Unsigned(value) => Nodata::Unsigned(value),
        })
    }

    /// Sets the nodata value. It fails if no sample of the band's type can have it.
    pub fn with_nodata(mut self, nodata: impl Into<Nodata>) -> Result<Self> {
        let nodata = nodata.into();
        self.0.nodata = match self.0.sample {
            SampleType::I64 => nodata.to_integer().and_then(|value| value.try_into().ok()).map(stored::Nodata::Signed),
            SampleType::U64 => {
                nodata.to_integer().and_then(|value| value.try_into().ok()).map(stored::Nodata::Unsigned)
            }
            _ => Some(stored::Nodata::Real(nodata.to_f64())),
        };
        if self.0.nodata_bits().is_none() {
            let sample = self.0.sample.name();
            return Err(Error::input(format!("a band of {sample} cannot have the nodata value {}", nodata.to_f64())));
        }
        Ok(self)
    }

    /// The red, green, blue and alpha of each value from 0 on. `None` too for the rare palettes of other colour
    /// models.
    pub fn palette(&self) -> Option<Vec<[u8; 4]>> {
        let palette = self.0.palette.as_ref().filter(|palette| palette.interpretation == RGB_PALETTE)?;
        Some(palette.entries.iter().map(|entry| entry.map(|channel| channel.clamp(0, 255) as u8)).collect())
    }

    /// Sets the palette, and with it the [`Channel`].
    pub fn with_palette(mut self, colours: &[[u8; 4]]) -> Self {
        let entries = colours.iter().map(|colour| colour.map(i16::from)).collect();
        self.0.palette = Some(Palette { interpretation: RGB_PALETTE, entries });
        self.with_channel(Channel::Palette)
    }

    /// What the band stands for in a picture, if it is one of the usual things.
    pub fn channel(&self) -> Option<Channel> {
        use Channel::{Alpha, Blue, Green, Grey, Palette, Red};
        [Grey, Palette, Red, Green, Blue, Alpha].into_iter().find(|&channel| channel as u32 == self.0.interpretation)
    }

    /// Says what the band stands for in a picture.
    pub fn with_channel(mut self, channel: Channel) -> Self {
        self.0.interpretation = channel as u32;
        self
    }

    /// Whether the band has a mask of its own.
    pub fn has_mask(&self) -> bool {
        self.0.own_mask
    }

    /// Gives the band a mask of its own, which must then be written too.
    pub fn with_mask(mut self) -> Self {
        self.0.own_mask = true;
        self
    }

    /// A sample stands for `sample * scale + offset`.
    pub fn scale(&self) -> f64 {
        self.0.scale.unwrap_or(1.0)
    }

    /// See [`scale`](Self::scale).
    pub fn offset(&self) -> f64 {
        self.0.offset.unwrap_or(0.0)
    }

    /// Sets the scale and the offset.
    pub fn with_scale_and_offset(mut self, scale: f64, offset: f64) -> Self {
        self.0.scale = (scale != 1.0).then_some(scale);
        self.0.offset = (offset != 0.0).then_some(offset);
        self
    }

    /// The unit of the values; empty if none is given.
    pub fn unit(&self) -> Cow<'_, str> {
        shown(&self.0.unit)
    }

    /// Sets the unit. Like every text here, it may not have a zero byte.
    pub fn with_unit(mut self, unit: &str) -> Result<Self> {
        self.0.unit = text_of(unit)?;
        Ok(self)
    }

    /// The band's name; empty if it has none.
    pub fn description(&self) -> Cow<'_, str> {
        shown(&self.0.description)
    }

    /// Names the band.
    pub fn with_description(mut self, description: &str) -> Result<Self> {
        self.0.description = text_of(description)?;
        Ok(self)
    }

    /// The name of each value from 0 on.
    pub fn categories(&self) -> impl Iterator<Item = Cow<'_, str>> {
        self.0.categories.iter().map(|name| shown(name))
    }

    /// Names the values from 0 on.
    pub fn with_categories(mut self, names: &[&str]) -> Result<Self> {
        self.0.categories = names.iter().map(|name| text_of(name)).collect::<Result<_>>()?;
        Ok(self)
    }

    /// The bits in use, where the source packed fewer than the type has.
    pub fn bits(&self) -> Option<u8> {
        self.0.bits
    }

    /// The keys and values of GDAL's default metadata domain.
    pub fn metadata(&self) -> impl Iterator<Item = (Cow<'_, str>, Cow<'_, str>)> {
        metadata(&self.0.tags)
    }

    /// Sets one metadata item.
    pub fn with_metadata(mut self, key: &str, value: &str) -> Result<Self> {
        set_metadata(&mut self.0.tags, key, value)?;
        Ok(self)
    }
}
