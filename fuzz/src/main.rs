//! Runs the target that `MAPCHAIN_TARGET` names, after writing its seeds to `MAPCHAIN_SEEDS`. `scripts/fuzz` starts it.

#![no_main]

use std::path::Path;
use std::sync::LazyLock;

static TARGET: LazyLock<String> = LazyLock::new(|| std::env::var("MAPCHAIN_TARGET").expect("MAPCHAIN_TARGET is set"));

fn write_seeds() {
    let Some(folder) = std::env::var_os("MAPCHAIN_SEEDS") else { return };
    let seeds = mapchain::fuzzing::seeds(Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/frozen")));
    for (number, (_, seed)) in seeds.expect("the frozen files open").iter().filter(|seed| seed.0 == *TARGET).enumerate()
    {
        std::fs::write(Path::new(&folder).join(format!("seed-{number}")), seed).expect("the folder can be written");
    }
}

libfuzzer_sys::fuzz_target!(
    init: {
        write_seeds();
        // libFuzzer's own hook aborts on every panic, also on those of other crates that the library catches.
        drop(std::panic::take_hook());
    },
    |bytes: &[u8]| mapchain::fuzzing::run(&TARGET, bytes)
);
