//! What the user can choose about encoding.

use crate::chain::Connectivity;
use crate::symbols::Coder;
use crate::symbols::context_tree::{Growth, Order};

/// How much time to spend on a smaller file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Effort {
    /// As the default, with trees grown on a small sample
    Fast = 0,
    /// Stored trees and small blocks, which are quick to view
    #[default]
    Default = 1,
    /// Models that adapt within large blocks: a little smaller, and several times slower
    High = 3,
    /// Large blocks and context mixing, with the methods tried against each other
    Best = 2,
}

/// How a block of pixels is described.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Method {
    /// Choose for each block
    #[default]
    Auto,
    /// Chain codes along the borders of regions
    Borders,
    /// Chain codes along one-pixel strokes, and a bilevel layer for the rest
    Lines,
    /// JBIG-style coding of bit planes
    Bilevel,
    /// Each pixel from its neighbours
    Pixels,
    /// Prediction, with regional contexts for the residuals
    Regional,
}

/// The neighbours that bilevel coding looks at.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Template {
    /// The pixels above and to the left
    TwoPixel,
    /// Fourteen fixed pixels and an adaptive one, with repeated rows skipped
    #[default]
    Jbig,
}

/// Choices for encoding. Start from `Options::default()` and set the fields that you need.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// How much time to spend.
    pub effort: Effort,
    /// How blocks are described.
    pub method: Method,
    /// The connectivity of chains; by default it suits the data.
    pub connectivity: Option<Connectivity>,
    /// The depth to which context trees grow, up to 30; by default the effort decides.
    pub depth: Option<u8>,
    /// The template of bilevel coding.
    pub template: Template,
    /// The coder of chain codes; by default the effort decides.
    pub coder: Option<Coder>,
}

impl Options {
    /// Whether a raster gets the static methods. To name a method, or how chains are coded, is to ask for an adaptive one.
    #[doc(hidden)]
    pub fn wants_static_methods(&self) -> bool {
        let names_chains = self.connectivity.is_some() || self.depth.is_some() || self.coder.is_some();
        matches!(self.effort, Effort::Fast | Effort::Default) && self.method == Method::Auto && !names_chains
    }

    pub(crate) fn chain_coder(&self) -> Coder {
        match self.coder {
            Some(coder) => coder,
            None if self.effort == Effort::Best => Coder::Mix,
            None => Coder::Tree,
        }
    }

    pub(crate) fn growth(&self, order: Order) -> Growth {
        let mut growth = match self.effort {
            Effort::Fast => Growth { depth: 8, order, max_symbols: 1 << 17 },
            Effort::Default | Effort::High => Growth { depth: 16, order, max_symbols: 1 << 21 },
            Effort::Best => Growth { depth: 20, order, max_symbols: 1 << 23 },
        };
        if let Some(depth) = self.depth {
            growth.depth = depth.into();
        }
        growth
    }
}
