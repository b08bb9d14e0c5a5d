//! Prints bit error rates on a simulated Gaussian channel, with and without the convolutional code: a line of
//! Eb/N0 in dB, the uncoded rate and the coded rate. The receiver decides each bit hard, as a file holds no more.

#[path = "../../crates/format/src/container/protection/convolutional.rs"]
mod convolutional;

const FRAMES: usize = 1500;

/// Sends bits as +1 and -1 through noise.
fn transmit(bytes: &[u8], energy_over_noise: f64, random: &mut fastrand::Rng) -> Vec<u8> {
    let deviation = (0.5 / energy_over_noise).sqrt();
    let mut noise =
        || deviation * (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (std::f64::consts::TAU * random.f64()).cos();
    bytes.iter().map(|byte| (0..8).fold(*byte, |byte, bit| byte ^ u8::from(noise() > 1.0) << bit)).collect()
}

fn main() {
    let mut random = fastrand::Rng::with_seed(1);
    for decibels in (4..=20).map(|halves| f64::from(halves) / 2.0) {
        let (ratio, mut wrong) = (10f64.powf(decibels / 10.0), [0; 2]);
        for _ in 0..FRAMES {
            let data: Vec<u8> = (0..1024).map(|_| random.u8(..)).collect();
            // Two code bits share the energy of one data bit.
            let coded = convolutional::decode(&transmit(&convolutional::encode(&data), ratio / 2.0, &mut random)).0;
            for (wrong, received) in wrong.iter_mut().zip([transmit(&data, ratio, &mut random), coded]) {
                *wrong += data.iter().zip(received).map(|(sent, received)| (sent ^ received).count_ones()).sum::<u32>();
            }
        }
        let [plain, coded] = wrong.map(|wrong| f64::from(wrong) / (8 * 1024 * FRAMES) as f64);
        println!("{decibels} {plain} {coded}");
    }
}
