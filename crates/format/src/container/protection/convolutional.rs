//! A convolutional code of rate 1/2 and constraint length 7, with Viterbi decoding. Each frame is interleaved, so
//! that a burst of errors is spread thin.
//!
//! Decisions are hard, since a file holds no more than bits. A frame takes from 7 bytes of data, so that it is longer
//! than the interleaver's stride, to 2,000, so that a path's cost fits 16 bits.
//!
//! A benchmark includes this file by its path, so it uses nothing else of the crate.

/// The generators, 171 and 133 in octal with the newest bit first, here with it lowest.
const TAPS: [usize; 2] = [0o117, 0o155];
const STATES: usize = 64;
/// The encoder's register holds a state and the newest bit.
const REGISTERS: usize = 2 * STATES;
/// A butterfly joins the states `i` and `i + BUTTERFLIES` to the states `2 * i` and `2 * i + 1`.
const BUTTERFLIES: usize = STATES / 2;
/// What it costs to start in any state but 0: more than a path can make up for.
const WRONG_START: i16 = 64;
/// Neighbouring code bits are stored this far apart. It must be prime to a frame's length in bits.
const STRIDE: usize = 127;

/// The length of the frame for `bytes` of data: a byte of zeros after them brings the encoder home.
pub const fn frame_length(bytes: usize) -> usize {
    2 * (bytes + 1)
}

/// The two code bits for the seven newest data bits.
const fn output(register: usize) -> u8 {
    let first = (register & TAPS[0]).count_ones() & 1;
    let second = (register & TAPS[1]).count_ones() & 1;
    (first | second << 1) as u8
}

static OUTPUTS: [u8; REGISTERS] = {
    let mut outputs = [0; REGISTERS];
    let mut register = 0;
    while register < REGISTERS {
        outputs[register] = output(register);
        register += 1;
    }
    outputs
};

/// Says where each code bit in turn lies in a frame.
struct Interleaver {
    place: usize,
    frame_bits: usize,
}

impl Interleaver {
    fn new(frame_length: usize) -> Self {
        Self { place: 0, frame_bits: 8 * frame_length }
    }

    fn next_place(&mut self) -> usize {
        let place = self.place;
        self.place += STRIDE;
        if self.place >= self.frame_bits {
            self.place -= self.frame_bits;
        }
        place
    }
}

pub fn encode(data: &[u8]) -> Vec<u8> {
    let mut frame = vec![0; frame_length(data.len())];
    let mut interleaver = Interleaver::new(frame.len());
    let mut register = 0;
    for byte in data.iter().chain(&[0]) {
        for shift in 0..8 {
            let bit = usize::from(byte >> shift & 1);
            register = (register << 1 | bit) % REGISTERS;
            for generator in 0..TAPS.len() {
                let place = interleaver.next_place();
                frame[place / 8] |= (OUTPUTS[register] >> generator & 1) << (place % 8);
            }
        }
    }
    frame
}

/// The data whose frame is nearest to `frame`, and the number of bits in which the two differ.
pub fn decode(frame: &[u8]) -> (Vec<u8>, usize) {
    let pairs = deinterleave(frame);
    let (path, flips) = match follow_clean(&pairs) {
        Some(path) => (path, 0),
        None => viterbi(&pairs),
    };
    let bytes = path.chunks(8).map(|bits| bits.iter().rev().fold(0, |byte, bit| byte << 1 | bit));
    let data_length = frame.len() / 2 - 1;
    (bytes.take(data_length).collect(), flips)
}

/// The two code bits of each data bit.
fn deinterleave(frame: &[u8]) -> Vec<u8> {
    let mut interleaver = Interleaver::new(frame.len());
    let mut next_bit = || {
        let place = interleaver.next_place();
        frame[place / 8] >> (place % 8) & 1
    };
    let mut pairs = vec![0; 4 * frame.len()];
    for pair in &mut pairs {
        let first = next_bit();
        let second = next_bit();
        *pair = first | second << 1;
    }
    pairs
}

/// The data bits, if no code bit is wrong.
fn follow_clean(pairs: &[u8]) -> Option<Vec<u8>> {
    let mut path = vec![0; pairs.len()];
    let mut register = 0;
    for (bit, &pair) in path.iter_mut().zip(pairs) {
        let with_zero = (register << 1) % REGISTERS;
        *bit = (OUTPUTS[with_zero] ^ pair) & 1;
        register = with_zero | usize::from(*bit);
        if OUTPUTS[register] != pair {
            return None;
        }
    }
    (register == 0).then_some(path)
}

/// The data bits of the cheapest path from state 0 to state 0, and its Hamming distance from `pairs`.
fn viterbi(pairs: &[u8]) -> (Vec<u8>, usize) {
    // Both generators tap the newest and the oldest bit, so the four branches of a butterfly share one distance.
    let distances: [[i16; BUTTERFLIES]; 4] =
        std::array::from_fn(|pair| std::array::from_fn(|state| (OUTPUTS[2 * state] ^ pair as u8).count_ones() as i16));
    let mut costs = [WRONG_START; STATES];
    costs[0] = 0;
    // By step, new bit and butterfly: whether the survivor came from the upper state.
    let mut survivors = vec![[[false; BUTTERFLIES]; 2]; pairs.len()];
    for (&pair, from_upper) in pairs.iter().zip(&mut survivors) {
        let distance = &distances[usize::from(pair & 3)];
        // Even and odd states are kept apart until the step is done, so that this loop vectorises.
        let mut next = [[0; BUTTERFLIES]; 2];
        for state in 0..BUTTERFLIES {
            let lower = costs[state];
            let upper = costs[state + BUTTERFLIES];
            let straight = distance[state];
            let crossed = 2 - straight;
            next[0][state] = (lower + straight).min(upper + crossed);
            from_upper[0][state] = upper + crossed < lower + straight;
            next[1][state] = (lower + crossed).min(upper + straight);
            from_upper[1][state] = upper + straight < lower + crossed;
        }
        for state in 0..BUTTERFLIES {
            costs[2 * state] = next[0][state];
            costs[2 * state + 1] = next[1][state];
        }
    }
    let mut path = vec![0; pairs.len()];
    let mut state = 0;
    for (bit, from_upper) in path.iter_mut().zip(&survivors).rev() {
        *bit = (state & 1) as u8;
        state = state / 2 + BUTTERFLIES * usize::from(from_upper[state & 1][state / 2]);
    }
    (path, costs[0] as usize)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_frame_is_laid_out_as_the_specification_says() {
        let data: Vec<u8> = (0..1024).map(|i| (i * 7 + i / 5) as u8).collect();
        let mut expected = vec![0u8; 2050];
        let mut register = 0u32;
        for i in 0..8 * 1025 {
            let bit = data.get(i / 8).map_or(0, |byte| byte >> (i % 8) & 1);
            register = (register << 1 | u32::from(bit)) & 127;
            for (n, taps) in [(2 * i, 0x4F), (2 * i + 1, 0x6D)] {
                let place = 127 * n % 16400;
                expected[place / 8] |= ((register & taps).count_ones() as u8 & 1) << (place % 8);
            }
        }
        assert_eq!(encode(&data), expected);
    }

    #[test]
    fn scattered_flips_and_a_burst_are_corrected_and_counted() {
        let mut random = fastrand::Rng::with_seed(8);
        let data: Vec<u8> = (0..1024).map(|_| random.u8(..)).collect();
        let clean = encode(&data);
        assert_eq!(decode(&clean), (data.clone(), 0));
        for flips in [random.choose_multiple(0..8 * clean.len(), 82), (5000..5200).collect()] {
            let mut noisy = clean.clone();
            for bit in &flips {
                noisy[bit / 8] ^= 1 << (bit % 8);
            }
            assert_eq!(decode(&noisy), (data.clone(), flips.len()));
        }
    }
}
