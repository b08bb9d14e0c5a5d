//! The numbers below a limit that have not been used yet. A rank among those is cheaper to code than a number, and
//! cannot name one twice.

const WORD_BITS: usize = u64::BITS as usize;

pub struct Remaining {
    /// A bit for each number, set while it remains.
    words: Vec<u64>,
    /// A Fenwick tree of the words' counts, from index 1.
    sums: Vec<u32>,
    count: usize,
}

impl Remaining {
    /// `count` must fit 32 bits.
    pub fn new(count: usize) -> Self {
        let mut words = vec![u64::MAX; count / WORD_BITS];
        words.push((1 << (count % WORD_BITS)) - 1);
        let below = |word: usize| (word * WORD_BITS).min(count) as u32;
        let sums = (0..=words.len()).map(|at| below(at) - below(at - lowest_bit(at))).collect();
        Self { words, sums, count }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn contains(&self, number: usize) -> bool {
        self.words.get(number / WORD_BITS).is_some_and(|word| word >> (number % WORD_BITS) & 1 == 1)
    }

    /// How many remain below `number`, which is at most the limit.
    pub fn rank(&self, number: usize) -> usize {
        let mut at = number / WORD_BITS;
        let mut rank = (self.words[at] & ((1 << (number % WORD_BITS)) - 1)).count_ones();
        while at > 0 {
            rank += self.sums[at];
            at -= lowest_bit(at);
        }
        rank as usize
    }

    /// Removes the number of this rank, and returns it.
    pub fn take(&mut self, rank: usize) -> Option<usize> {
        if rank >= self.count {
            return None;
        }
        let mut rest = rank as u32;
        let mut at = 0;
        for level in (0..=self.words.len().ilog2()).rev() {
            if let Some(&sum) = self.sums.get(at + (1 << level))
                && sum <= rest
            {
                rest -= sum;
                at += 1 << level;
            }
        }
        let word = (0..rest).fold(self.words[at], |word, _| word & (word - 1));
        let number = at * WORD_BITS + word.trailing_zeros() as usize;
        self.remove(number);
        Some(number)
    }

    /// Returns whether the number remained.
    pub fn remove(&mut self, number: usize) -> bool {
        if !self.contains(number) {
            return false;
        }
        self.words[number / WORD_BITS] ^= 1 << (number % WORD_BITS);
        self.count -= 1;
        let mut at = number / WORD_BITS + 1;
        while let Some(sum) = self.sums.get_mut(at) {
            *sum -= 1;
            at += lowest_bit(at);
        }
        true
    }
}

fn lowest_bit(number: usize) -> usize {
    number & number.wrapping_neg()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranks_agree_with_a_list() {
        let mut random = fastrand::Rng::with_seed(1);
        for count in [0, 1, 63, 64, 65, 128, 1000] {
            let mut remaining = Remaining::new(count);
            let mut list: Vec<usize> = (0..count).collect();
            while !list.is_empty() {
                let rank = random.usize(..list.len());
                assert_eq!(remaining.rank(list[rank]), rank);
                assert_eq!(remaining.take(rank), Some(list.remove(rank)));
                assert_eq!(remaining.rank(count), list.len());
            }
            assert_eq!(remaining.take(0), None);
        }
    }
}
