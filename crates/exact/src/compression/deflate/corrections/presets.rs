//! How known compressors look for matches. The table is part of the format: rows may only be added at its end.

#[derive(Clone, Copy, PartialEq)]
pub enum Family {
    /// Chains of three bytes. Also gzip, Info-ZIP and miniz.
    Zlib,
    /// Chains of four bytes. Also Go and Chromium's zlib, roughly.
    ZlibNg,
    /// Chains of four bytes, the last place of each three, and a lazy match that weighs distances.
    Libdeflate,
}

#[derive(Clone, Copy)]
pub struct Preset {
    pub family: Family,
    /// How many places are tried.
    pub chain: usize,
    /// A match of this length ends the search.
    pub nice: usize,
    /// Below this length, a match yields to a better one at the next byte.
    pub lazy: usize,
    /// From this length on, that second search is shorter.
    pub good: usize,
    /// The places within a longer match are not remembered.
    pub max_insert: usize,
    /// Shorter matches are literals, and so are those of three bytes that lie further back than `far`.
    pub min_length: usize,
    pub far: usize,
    pub max_distance: usize,
}

const fn zlib(chain: usize, nice: usize, lazy: usize, good: usize) -> Preset {
    Preset {
        family: Family::Zlib,
        chain,
        nice,
        lazy,
        good,
        max_insert: 258,
        min_length: 3,
        far: 4096,
        max_distance: 32506,
    }
}

const fn fast_zlib(chain: usize, nice: usize, max_insert: usize) -> Preset {
    Preset { max_insert, far: 32768, ..zlib(chain, nice, 0, 0) }
}

const fn zlib_ng(chain: usize, nice: usize, lazy: usize, good: usize) -> Preset {
    Preset { family: Family::ZlibNg, min_length: 4, ..zlib(chain, nice, lazy, good) }
}

const fn libdeflate(chain: usize, nice: usize, lazy: usize) -> Preset {
    Preset { family: Family::Libdeflate, far: 8192, max_distance: 32767, ..zlib(chain, nice, lazy, 0) }
}

/// The most common first.
pub const PRESETS: [Preset; 25] = [
    // zlib's levels 6, 9, 5, 7, 8, 4, 1, 2 and 3, then 6 and 9 with the filtered strategy.
    zlib(128, 128, 16, 8),
    zlib(4096, 258, 258, 32),
    zlib(32, 32, 16, 8),
    zlib(256, 128, 32, 8),
    zlib(1024, 258, 128, 32),
    zlib(16, 16, 4, 4),
    fast_zlib(4, 8, 4),
    fast_zlib(8, 16, 5),
    fast_zlib(32, 32, 6),
    Preset { min_length: 6, ..zlib(128, 128, 16, 8) },
    Preset { min_length: 6, ..zlib(4096, 258, 258, 32) },
    // libdeflate's levels 6, 7, 9 and 2.
    libdeflate(35, 65, 65),
    libdeflate(100, 130, 130),
    libdeflate(600, 258, 258),
    libdeflate(6, 10, 0),
    // Greedy and lazy searches in chains of four bytes.
    zlib_ng(128, 128, 0, 0),
    zlib_ng(128, 128, 16, 8),
    zlib_ng(4096, 258, 258, 32),
    zlib_ng(24, 32, 0, 0),
    Preset { max_insert: 4, ..zlib_ng(4, 8, 0, 0) },
    Preset { max_insert: 0, ..zlib_ng(1, 258, 0, 0) },
    // miniz's level 6, and thorough searches of the whole window, such as 7-Zip's and Zopfli's.
    Preset { far: 8191, max_distance: 32768, ..zlib(129, 258, 128, 32) },
    Preset { far: 32768, max_distance: 32768, ..zlib(256, 258, 258, 258) },
    // Runs only, and no matches at all.
    Preset { max_distance: 1, ..zlib(1, 258, 0, 0) },
    zlib(0, 258, 0, 0),
];
