//! Stores any map as a checked .mapc file, and writes that in another format.
//!
//!     cargo run --release --example convert samples/parcels.geojson parcels.mapc parcels.gpkg

use mapchain::{DecodeOptions, EncodeOptions, Protection, Warnings, decode_file, encode_file};
use std::path::PathBuf;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let paths: Vec<PathBuf> = std::env::args_os().skip(1).map(PathBuf::from).collect();
    let [input, stored, output] = &paths[..] else { return Err("usage: convert INPUT STORED.mapc OUTPUT".into()) };
    let warnings = Warnings::default();

    let mut options = EncodeOptions::default();
    options.protection = Some(Protection::Parity(5));
    let encoded = encode_file(input, stored, &options, &warnings)?;
    println!("{} bytes became {}", encoded.input_bytes, encoded.output_bytes);

    decode_file(stored, Some(output), &DecodeOptions::default(), &warnings)?;
    for warning in warnings.take() {
        eprintln!("warning: {warning}");
    }
    Ok(())
}
