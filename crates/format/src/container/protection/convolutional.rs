//! A convolutional code of rate 1/2 and constraint length 7, with Viterbi decoding. Each frame is interleaved, so
//! that a burst of errors is spread thin.

/// The generators, 171 and 133 in octal with the newest bit first, here with it lowest.
const TAPS: [usize; 2] = [0o117, 0o155];
const STATES: usize = 64;
/// Neighbouring code bits are stored this far apart. It must be prime to a frame's length in bits.
const STRIDE: usize = 127;

/// The length of the frame for `bytes` of data: a byte of zeros after them brings the encoder home.
pub const fn frame_length(bytes: usize) -> usize {
    2 * (bytes + 1)
}

/// The two code bits for the seven newest data bits.
const fn output(register: usize) -> u8 {
    ((register & TAPS[0]).count_ones() & 1 | ((register & TAPS[1]).count_ones() & 1) << 1) as u8
}

static OUTPUTS: [u8; 2 * STATES] = {
    let (mut outputs, mut register) = ([0; 2 * STATES], 0);
    while register < 2 * STATES {
        outputs[register] = output(register);
        register += 1;
    }
    outputs
};

/// Where each code bit lies in a frame of `bits`.
fn places(bits: usize) -> impl Iterator<Item = usize> {
    std::iter::successors(Some(0), move |place| {
        Some(if place + STRIDE >= bits { place + STRIDE - bits } else { place + STRIDE })
    })
}

pub fn encode(data: &[u8]) -> Vec<u8> {
    let mut frame = vec![0; frame_length(data.len())];
    let (mut places, mut register) = (places(8 * frame.len()), 0);
    for bit in data.iter().chain(&[0]).flat_map(|byte| (0..8).map(move |at| usize::from(byte >> at & 1))) {
        register = (register << 1 | bit) % (2 * STATES);
        for (lane, place) in (0..2).zip(&mut places) {
            frame[place / 8] |= (OUTPUTS[register] >> lane & 1) << (place % 8);
        }
    }
    frame
}

/// The data whose frame is nearest to `frame`, and the number of bits in which the two differ.
pub fn decode(frame: &[u8]) -> (Vec<u8>, usize) {
    let mut bits = places(8 * frame.len()).map(|place| frame[place / 8] >> (place % 8) & 1);
    let pairs: Vec<u8> =
        (0..4 * frame.len()).map(|_| bits.by_ref().take(2).fold(0, |pair, bit| pair >> 1 | bit << 1)).collect();
    let (path, flips) = follow(&pairs).map_or_else(|| viterbi(&pairs), |path| (path, 0));
    let bytes = path.chunks(8).map(|bits| bits.iter().rev().fold(0, |byte, bit| byte << 1 | bit));
    (bytes.take(frame.len() / 2 - 1).collect(), flips)
}

/// The data bits, if no code bit is wrong.
fn follow(pairs: &[u8]) -> Option<Vec<u8>> {
    let mut register = 0;
    let step = |&pair: &u8| {
        let without = (register << 1) % (2 * STATES);
        let bit = (OUTPUTS[without] ^ pair) & 1;
        register = without | usize::from(bit);
        (OUTPUTS[register] == pair).then_some(bit)
    };
    let path: Option<Vec<u8>> = pairs.iter().map(step).collect();
    path.filter(|_| register == 0)
}

fn viterbi(pairs: &[u8]) -> (Vec<u8>, usize) {
    const HALF: usize = STATES / 2;
    // Both generators tap the newest and the oldest bit, so the four branches of a butterfly share one distance.
    let distances: [[i16; HALF]; 4] =
        std::array::from_fn(|pair| std::array::from_fn(|state| (OUTPUTS[2 * state] ^ pair as u8).count_ones() as i16));
    let mut costs: [i16; STATES] = std::array::from_fn(|state| if state == 0 { 0 } else { 64 });
    let mut choices = vec![[[false; HALF]; 2]; pairs.len()];
    for (&pair, from_upper) in pairs.iter().zip(&mut choices) {
        let (distance, mut next) = (&distances[usize::from(pair & 3)], [[0; HALF]; 2]);
        for state in 0..HALF {
            let (lower, upper, near, far) = (costs[state], costs[state + HALF], distance[state], 2 - distance[state]);
            (next[0][state], from_upper[0][state]) = ((lower + near).min(upper + far), upper + far < lower + near);
            (next[1][state], from_upper[1][state]) = ((lower + far).min(upper + near), upper + near < lower + far);
        }
        for state in 0..HALF {
            (costs[2 * state], costs[2 * state + 1]) = (next[0][state], next[1][state]);
        }
    }
    let (mut path, mut state) = (vec![0; pairs.len()], 0);
    for (bit, from_upper) in path.iter_mut().zip(&choices).rev() {
        *bit = (state & 1) as u8;
        state = state / 2 + HALF * usize::from(from_upper[state & 1][state / 2]);
    }
    (path, costs[0] as usize)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn scattered_flips_and_a_burst_are_corrected_and_counted() {
        let mut random = fastrand::Rng::with_seed(8);
        let data: Vec<u8> = (0..1024).map(|_| random.u8(..)).collect();
        let clean = encode(&data);
        assert_eq!(decode(&clean), (data.clone(), 0));
        for flips in [random.choose_multiple(0..8 * clean.len(), 82), (5000..5200).collect()] {
            let mut noisy = clean.clone();
            flips.iter().for_each(|bit| noisy[bit / 8] ^= 1 << (bit % 8));
            assert_eq!(decode(&noisy), (data.clone(), flips.len()));
        }
    }
}
