//! Runs the target that `MAPCHAIN_TARGET` names, after writing its seeds to `MAPCHAIN_SEEDS`. `scripts/fuzz` starts it.

#![no_main]

use mapchain_fuzz::{TARGETS, Target, seeds};
use std::path::Path;
use std::sync::LazyLock;

static TARGET: LazyLock<&Target> = LazyLock::new(|| {
    let name = std::env::var("MAPCHAIN_TARGET").expect("MAPCHAIN_TARGET is set");
    TARGETS.iter().find(|target| target.name == name).expect("there is a target of that name")
});

fn write_seeds() {
    let Some(folder) = std::env::var_os("MAPCHAIN_SEEDS") else { return };
    let seeds = seeds().expect("the frozen files open");
    for (number, seed) in seeds.iter().filter(|seed| seed.target == TARGET.name).enumerate() {
        let path = Path::new(&folder).join(format!("seed-{number}"));
        std::fs::write(path, &seed.bytes).expect("the folder can be written");
    }
}

libfuzzer_sys::fuzz_target!(
    init: {
        write_seeds();
        // libFuzzer's own hook aborts on every panic, also on those of other crates that the library catches.
        drop(std::panic::take_hook());
    },
    |bytes: &[u8]| drop((TARGET.run)(bytes))
);
