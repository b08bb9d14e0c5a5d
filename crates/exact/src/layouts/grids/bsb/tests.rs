use super::Bsb;
use crate::layouts::grids::testing::Sample;

const HEADER: &[u8] = b"! A chart\r\nVER/3.0\r\nBSB/NA=HARBOUR\r\n    NU=1,RA=1500,200,DU=254\r\n\
    RGB/1,0,0,0\r\nRGB/2,9,9,9\r\nRGB/3,0,9,0\r\nRGB/4,0,0,9\r\nRGB/5,9,0,0\r\n\x1A\0\x04";
const WIDTH: usize = 1500;

#[derive(Clone, Copy)]
struct Writer {
    first_colour: u8,
    first_number: usize,
    max_run: usize,
    /// The least count that takes three bytes.
    threshold: usize,
    has_index: bool,
}

const USUAL: Writer = Writer { first_colour: 1, first_number: 1, max_run: WIDTH, threshold: 1024, has_index: true };

impl Writer {
    fn chart(self) -> Vec<u8> {
        let mut random = fastrand::Rng::with_seed(1);
        let mut file = HEADER.to_vec();
        let mut index = Vec::new();
        for number in self.first_number..self.first_number + 200 {
            index.extend((file.len() as u32).to_be_bytes());
            file.extend((number >= 128).then_some(0x80 | (number >> 7) as u8));
            file.push(number as u8 & 0x7F);
            let mut row = vec![5; random.usize(1000..1040)];
            while row.len() < WIDTH {
                row.resize(WIDTH.min(row.len() + random.usize(1..40)), random.u8(..5) + self.first_colour);
            }
            for run in row.chunk_by(|a, b| a == b).flat_map(|run| run.chunks(self.max_run)) {
                let colour = run[0] << 3;
                let low = (run.len() - 1) as u8 & 0x7F;
                let high = ((run.len() - 1) >> 7) as u8;
                match run.len() - 1 {
                    0..8 if colour | low != 0 => file.push(colour | low),
                    count if count < self.threshold => file.extend([0x80 | colour | high, low]),
                    _ => file.extend([0x80 | colour, 0x80 | high, low]),
                }
            }
            file.push(0);
        }
        if self.has_index {
            index.extend((file.len() as u32).to_be_bytes());
            file.extend(index);
        }
        file
    }
}

#[test]
fn charts_of_each_writer_are_maps_and_leave_only_their_header() {
    for writer in [USUAL, Writer { threshold: 897, ..USUAL }, Writer { max_run: 1, has_index: false, ..USUAL }] {
        let outcome = Sample::read_by_gdal("a.kap", &writer.chart()).outcome(&Bsb).unwrap();
        assert!(outcome.is_map && outcome.remainder == HEADER.len() && outcome.cost < 40, "{outcome:?}");
    }
}

#[test]
fn colours_and_rows_may_count_from_zero() {
    let outcome = Sample::of_bytes(Writer { first_colour: 0, first_number: 0, ..USUAL }.chart()).outcome(&Bsb).unwrap();
    assert!(outcome.remainder == HEADER.len() && outcome.cost < 40, "{outcome:?}");
}

#[test]
fn a_row_that_ends_too_early_spoils_no_other() {
    let mut file = USUAL.chart();
    file[HEADER.len() + 10] = 0;
    let outcome = Sample::of_bytes(file).outcome(&Bsb).unwrap();
    assert!(outcome.remainder < HEADER.len() + 80 && outcome.cost < 50, "{outcome:?}");
}

#[test]
fn damaged_files_come_back_and_damaged_recipes_do_not_panic() {
    Sample::of_bytes(USUAL.chart()).check_damage(&Bsb);
}
