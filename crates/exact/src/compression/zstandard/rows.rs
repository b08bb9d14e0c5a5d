//! Finds the matches that zstd 1.5.4 finds. A position's hash chooses a row, which keeps its latest positions, each with
//! a tag of eight more bits of the hash.

pub const MIN_MATCH: usize = 4;
const HASHED_BYTES: u32 = 5;
const HASH_FACTOR: u64 = 889_523_592_379;
const TAG_BITS: u32 = 8;
const MIN_ROW_LOG: u32 = 4;
/// Of a longer stretch without a search, only the two ends are entered.
const MAX_GAP: usize = 384;
const GAP_HEAD: usize = 96;
const GAP_TAIL: usize = 32;
/// The most that is entered of a long stretch before a block.
const MAX_BLOCK_LEAD: usize = 192;

/// What a level stands for where the content's size is unknown.
#[derive(Clone, Copy, Default)]
pub struct Parameters {
    pub window_log: u32,
    hash_log: u32,
    search_log: u32,
    /// How many later positions are tried for a better match.
    pub depth: usize,
}

impl Parameters {
    /// `None` for the levels that do not use rows.
    pub fn of_level(level: u8) -> Option<Self> {
        let (window_log, hash_log, search_log, depth) = match level {
            5 => (21, 19, 3, 0),
            6 => (21, 19, 3, 1),
            7 => (21, 20, 4, 1),
            8 => (21, 20, 4, 2),
            9 => (22, 21, 4, 2),
            10 => (22, 22, 5, 2),
            11 => (22, 22, 6, 2),
            12 => (22, 23, 6, 2),
            _ => return None,
        };
        Some(Self { window_log, hash_log, search_log, depth })
    }

    fn row_log(self) -> u32 {
        self.search_log.max(MIN_ROW_LOG)
    }
}

#[derive(Clone, Copy)]
pub struct Match {
    pub offset: usize,
    pub length: usize,
}

#[derive(Default)]
pub struct Rows {
    parameters: Parameters,
    /// Each row is a ring that is filled from its last slot downwards.
    positions: Vec<u32>,
    tags: Vec<u8>,
    /// How many entries each row has had, less whole turns after the first. Only these are cleared for a new frame.
    counts: Vec<u8>,
    /// The first position that has been neither entered nor passed over.
    next: usize,
}

impl Rows {
    pub fn start_frame(&mut self, parameters: Parameters) {
        let slots = 1 << parameters.hash_log;
        if self.tags.len() < slots {
            self.positions = vec![0; slots];
            self.tags = vec![0; slots];
        }
        self.counts.clear();
        self.counts.resize(slots >> parameters.row_log(), 0);
        self.parameters = parameters;
        self.next = 0;
    }

    /// Nothing more is entered from before `segment`.
    pub fn start_block(&mut self, start: usize, segment: usize) {
        self.next = self.next.max(segment);
        if start > self.next + MAX_GAP {
            self.next = start - MAX_BLOCK_LEAD.min(start - self.next - MAX_GAP);
        }
    }

    /// The longest match, and of equals the nearest. `at` must rise from call to call, and have eight bytes after it.
    pub fn search(&mut self, content: &[u8], at: usize) -> Option<Match> {
        if at - self.next > MAX_GAP {
            self.enter_up_to(content, self.next + GAP_HEAD);
            self.next = at - GAP_TAIL;
        }
        self.enter_up_to(content, at);
        let mut best = Match { offset: 0, length: MIN_MATCH - 1 };
        for earlier in self.candidates(content, at).take(1 << self.parameters.search_log) {
            let offset = at - earlier;
            if offset > 1 << self.parameters.window_log || at + best.length == content.len() {
                break;
            }
            if content[earlier + best.length] == content[at + best.length] {
                let length = match_length(content, at, offset);
                if length > best.length {
                    best = Match { offset, length };
                }
            }
        }
        self.enter_up_to(content, at + 1);
        (best.length >= MIN_MATCH).then_some(best)
    }

    /// The positions with the row and the tag of `at`, the latest first.
    fn candidates(&self, content: &[u8], at: usize) -> impl Iterator<Item = usize> {
        let (row, tag) = self.hash(content, at);
        let width = 1 << self.parameters.row_log();
        let count = usize::from(self.counts[row]);
        let latest = count.wrapping_neg() & (width - 1);
        let slots = u128::from(slots_with(&self.tags[row * width..][..width], tag));
        let mut ages = ((slots << width | slots) >> latest & ((1 << count.min(width)) - 1)) as u64;
        std::iter::from_fn(move || {
            let age = (ages != 0).then(|| ages.trailing_zeros() as usize)?;
            ages &= ages - 1;
            Some(self.positions[row * width + ((latest + age) & (width - 1))] as usize)
        })
    }

    fn enter_up_to(&mut self, content: &[u8], end: usize) {
        let width = 1 << self.parameters.row_log();
        for at in self.next..end {
            let (row, tag) = self.hash(content, at);
            let count = usize::from(self.counts[row]) + 1;
            self.counts[row] = if count == 2 * width { width } else { count } as u8;
            let slot = row * width + (count.wrapping_neg() & (width - 1));
            self.tags[slot] = tag;
            self.positions[slot] = at as u32;
        }
        self.next = end;
    }

    /// The row and the tag.
    fn hash(&self, content: &[u8], at: usize) -> (usize, u8) {
        let bits = self.parameters.hash_log - self.parameters.row_log() + TAG_BITS;
        let hash = (word(content, at) << (64 - 8 * HASHED_BYTES)).wrapping_mul(HASH_FACTOR) >> (64 - bits);
        ((hash >> TAG_BITS) as usize, hash as u8)
    }
}

/// How many bytes from `at` on equal those `offset` before them.
pub fn match_length(content: &[u8], at: usize, offset: usize) -> usize {
    let mut end = at;
    while end + 8 <= content.len() {
        let difference = word(content, end) ^ word(content, end - offset);
        if difference != 0 {
            return end - at + difference.trailing_zeros() as usize / 8;
        }
        end += 8;
    }
    end - at + (end..content.len()).take_while(|&at| content[at] == content[at - offset]).count()
}

/// A bit for each of a row's slots that holds `tag`, found eight at a time.
fn slots_with(tags: &[u8], tag: u8) -> u64 {
    const LOW_BITS: u64 = u64::from_le_bytes([0x7F; 8]);
    /// Moves the low bit of each byte into the top byte.
    const GATHER: u64 = 0x0102_0408_1020_4080;
    let mut slots = 0;
    for first in (0..tags.len()).step_by(8) {
        let difference = word(tags, first) ^ u64::from_le_bytes([tag; 8]);
        let zero_bytes = !(((difference & LOW_BITS) + LOW_BITS) | difference | LOW_BITS);
        slots |= (zero_bytes >> 7).wrapping_mul(GATHER) >> 56 << first;
    }
    slots
}

fn word(bytes: &[u8], at: usize) -> u64 {
    let mut word = [0; 8];
    word.copy_from_slice(&bytes[at..at + 8]);
    u64::from_le_bytes(word)
}
