//! `trace_in_memory HEIGHTS SIDE INTERVAL`: prints the least seconds of three for the isolines, and for the bands, of a
//! square of raw 32-bit floats.

use mapchain::trace::{Levels, Mode, TraceOptions, trace_plane};
use mapchain::{Plane, SampleType, Warnings};
use std::time::Instant;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().collect();
    let [_, path, side, interval] = &arguments[..] else { return Err("give HEIGHTS SIDE INTERVAL".into()) };
    let plane = Plane::new(side.parse()?, side.parse()?, SampleType::F32, std::fs::read(path)?)?;
    let levels = Levels::every(interval.parse()?, 0.0)?;
    for mode in [Mode::Isolines(levels.clone()), Mode::Bands(levels)] {
        let options = TraceOptions::new(mode);
        let mut least = f64::INFINITY;
        for _ in 0..3 {
            let start = Instant::now();
            let _contours = trace_plane(&plane, &options, &Warnings::default())?;
            least = least.min(start.elapsed().as_secs_f64());
        }
        println!("{least}");
    }
    Ok(())
}
