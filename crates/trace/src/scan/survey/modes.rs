//! The peaks of a cloud of points, by mean shift over bins. Unlike k-means it needs no count, and a rare ink is a peak
//! of its own however much there is of a common one.

use crate::scan::grounds::{Feature, squared_distance};
use std::collections::BTreeMap;

/// The side of a bin, and the reach of the kernel, in bandwidths.
const BIN: f32 = 0.5;
const REACH: f32 = 3.0;
const ITERATIONS: usize = 30;
/// Only the fullest bins count. The rest are too thinly spread to make a peak.
const MAX_BINS: usize = 1500;
/// Two peaks are one unless the density between them falls below this share of the lower.
const MAX_SADDLE: f32 = 0.7;
const SADDLE_STEPS: usize = 12;

struct Bin {
    mean: Feature,
    count: f32,
}

struct Cloud {
    bins: Vec<Bin>,
    bandwidth: f32,
}

impl Cloud {
    fn new(points: impl Iterator<Item = Feature>, bandwidth: f32) -> Self {
        let mut bins: BTreeMap<[i32; 3], Bin> = BTreeMap::new();
        for point in points {
            let key = point.map(|part| (part / (BIN * bandwidth)).round() as i32);
            let bin = bins.entry(key).or_insert(Bin { mean: point, count: 0.0 });
            bin.count += 1.0;
            bin.mean = [0, 1, 2].map(|i| bin.mean[i] + (point[i] - bin.mean[i]) / bin.count);
        }
        let mut bins: Vec<Bin> = bins.into_values().collect();
        bins.sort_by(|a, b| b.count.total_cmp(&a.count));
        bins.truncate(MAX_BINS);
        Self { bins, bandwidth }
    }

    /// The points around a place, weighted by the kernel.
    fn around(&self, at: Feature) -> Bin {
        let mut sum = [0.0; 3];
        let mut count = f32::MIN_POSITIVE;
        for bin in &self.bins {
            let squared = squared_distance(bin.mean, at) / self.bandwidth.powi(2);
            if squared < REACH.powi(2) {
                let weight = bin.count * (-0.5 * squared).exp();
                sum = [0, 1, 2].map(|i| sum[i] + weight * bin.mean[i]);
                count += weight;
            }
        }
        Bin { mean: sum.map(|part| part / count), count }
    }

    fn is_shoulder(&self, lower: &Bin, higher: &Bin) -> bool {
        (1..SADDLE_STEPS).all(|step| {
            let share = step as f32 / SADDLE_STEPS as f32;
            let between = [0, 1, 2].map(|i| lower.mean[i] + share * (higher.mean[i] - lower.mean[i]));
            self.around(between).count > MAX_SADDLE * lower.count
        })
    }
}

/// The peaks with at least `min_count` points under the kernel, the highest first.
pub fn modes(points: impl Iterator<Item = Feature>, bandwidth: f32, min_count: f32) -> Vec<Feature> {
    let cloud = Cloud::new(points, bandwidth);
    let mut starts: Vec<Feature> = Vec::new();
    for bin in &cloud.bins {
        if starts.iter().all(|&start| squared_distance(start, bin.mean) > (1.5 * bandwidth).powi(2)) {
            starts.push(bin.mean);
        }
    }
    let climb = |start: Feature| (0..ITERATIONS).fold(cloud.around(start), |at, _| cloud.around(at.mean));
    let mut summits: Vec<Bin> = starts.into_iter().map(climb).filter(|summit| summit.count >= min_count).collect();
    summits.sort_by(|a, b| b.count.total_cmp(&a.count));
    let mut peaks: Vec<Bin> = Vec::new();
    for summit in summits {
        if !peaks.iter().any(|peak| cloud.is_shoulder(&summit, peak)) {
            peaks.push(summit);
        }
    }
    peaks.into_iter().map(|peak| peak.mean).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_cluster_is_found_beside_a_large_one_and_stray_points_are_not() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut points = vec![[5.0, 5.0, 0.0], [-3.0, 2.0, 0.0]];
        for (centre, count) in [(0.0, 20_000), (1.0, 60)] {
            let mut noise = || (random.f32() + random.f32() - 1.0) * 0.3;
            points.extend((0..count).map(|_| [centre + noise(), noise(), 0.0]));
        }
        let found = modes(points.into_iter(), 0.1, 5.0);
        assert_eq!(found.len(), 2);
        assert!(squared_distance(found[0], [0.0; 3]) < 0.01);
        assert!(squared_distance(found[1], [1.0, 0.0, 0.0]) < 0.01);
    }
}
