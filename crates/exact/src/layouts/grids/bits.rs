//! Samples of 1, 2 or 4 bits, several to a byte, and samples whose bytes are the other way round.

/// Where in a byte its first sample lies.
#[derive(Clone, Copy)]
pub enum BitOrder {
    HighFirst,
    LowFirst,
}

impl BitOrder {
    fn shift(self, place: usize, depth: usize) -> usize {
        match self {
            Self::HighFirst => 8 - depth * (place + 1),
            Self::LowFirst => depth * place,
        }
    }

    /// Takes the low `depth` bits of each sample. The last byte is filled with zeros.
    pub fn pack(self, samples: &[u8], depth: usize) -> Vec<u8> {
        let mask = (1 << depth) - 1;
        let pack_byte = |group: &[u8]| {
            group.iter().enumerate().fold(0, |byte, (place, sample)| byte | (sample & mask) << self.shift(place, depth))
        };
        samples.chunks(8 / depth).map(pack_byte).collect()
    }

    /// The first `count` samples, or as many as there are.
    pub fn unpack(self, bytes: &[u8], depth: usize, count: usize) -> Vec<u8> {
        let mask = (1 << depth) - 1;
        let unpack_byte = |&byte: &u8| (0..8 / depth).map(move |place| byte >> self.shift(place, depth) & mask);
        bytes.iter().flat_map(unpack_byte).take(count).collect()
    }
}

/// Turns little-endian numbers of `size` bytes into big-endian ones, or back.
pub fn swap_bytes(bytes: &mut [u8], size: usize) {
    match size {
        1 => {}
        // With a constant size the loop is vectorised.
        2 => bytes.chunks_exact_mut(2).for_each(|number| number.swap(0, 1)),
        _ => bytes.chunks_exact_mut(size).for_each(<[u8]>::reverse),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn samples_are_packed_from_either_end_of_a_byte() {
        let samples = [1, 2, 3, 0, 2];
        for (order, bytes) in [(BitOrder::HighFirst, [0x6C, 0x80]), (BitOrder::LowFirst, [0x39, 0x02])] {
            assert_eq!(order.pack(&samples, 2), bytes);
            assert_eq!(order.unpack(&bytes, 2, 5), samples);
        }
    }
}
