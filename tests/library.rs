//! Seeded property tests of the library's interface.

use fastrand::Rng;
use mapchain::{Chain, Coder, Connectivity, Effort, Method, Options, Plane, Raster, SampleType, Template};

const METHODS: [Method; 6] =
    [Method::Auto, Method::Borders, Method::Lines, Method::Bilevel, Method::Pixels, Method::Regional];
const CODERS: [Coder; 6] =
    [Coder::Tree, Coder::Mix, Coder::Grammar, Coder::Huffman, Coder::LocalHuffman, Coder::DynamicHuffman];
const TYPES: [SampleType; 13] = {
    use SampleType::*;
    [U8, U8, I8, U16, I16, U32, I32, U64, I64, F16, F32, F64, ComplexF32]
};

fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

fn random_options(random: &mut Rng) -> Options {
    let mut options = Options::default();
    options.effort = pick(random, &[Effort::Fast, Effort::Default, Effort::Best]);
    options.connectivity = pick(random, &[None, Some(Connectivity::Four), Some(Connectivity::Eight)]);
    options.template = pick(random, &[Template::Jbig, Template::TwoPixel]);
    options.coder = random.bool().then(|| pick(random, &CODERS));
    options.depth = random.bool().then(|| random.u8(..=30));
    options
}

/// Patches, strokes, noise or a slope, in few values or in many.
fn random_plane(random: &mut Rng, longest: usize) -> Plane {
    let ([width, height], kind) = ([(); 2].map(|()| random.usize(1..=longest)), pick(random, &TYPES));
    let special = [f64::NAN, -0.0, f64::INFINITY, -9999.0, 1e-320, f64::MAX];
    let (count, style, keep) = (pick(random, &[1, 2, 2, 3, 9, 255, 256, 5000]), random.u8(..4), random.f32());
    let sample = |random: &mut Rng, i: usize| {
        let value = if random.u8(..40) == 0 {
            pick(random, &special)
        } else {
            [i as f64 / 10.0, i as f64 * 1.0001 - 99.0, (i * 7) as f64][usize::from(style % 3)]
        };
        let bytes = match kind {
            _ if style == 3 => random.u64(..),
            SampleType::F32 => (value as f32).to_bits().into(),
            SampleType::F64 => value.to_bits(),
            _ => value as i64 as u64,
        };
        bytes.to_le_bytes()[..kind.bytes()].to_vec()
    };
    let values: Vec<Vec<u8>> = (0..count).map(|i| sample(random, i)).collect();
    let (mut indices, pattern) = (Vec::<usize>::new(), random.u8(..4));
    for i in 0..width * height {
        let neighbour = indices.get(i.wrapping_sub(pick(random, &[1, width]))).copied().unwrap_or(0);
        indices.push(match pattern {
            0 => {
                usize::from((i % width + i / width * 2).is_multiple_of(7) || random.u8(..30) == 0)
                    * random.usize(..count)
            }
            1 => (neighbour + random.usize(..9)) % count,
            _ if random.f32() < keep.sqrt() => neighbour,
            _ => random.usize(..count),
        });
    }
    Plane::new(width, height, kind, indices.iter().flat_map(|&index| values[index].clone()).collect()).unwrap()
}

#[test]
fn any_small_raster_comes_back_under_every_method() {
    let mut random = Rng::with_seed(10);
    for case in 0..250 {
        let (plane, mut options) =
            (random_plane(&mut random, if case % 5 == 0 { 3 } else { 70 }), random_options(&mut random));
        for method in METHODS {
            options.method = method;
            let file = mapchain::encode_plane(&plane, &options).unwrap();
            assert!(mapchain::decode_plane(&file).unwrap() == plane, "case {case}: {options:?}");
        }
    }
}

#[test]
fn any_thread_count_gives_the_same_bytes_and_windows_cross_blocks() {
    let mut random = Rng::with_seed(11);
    for method in METHODS {
        let small = random_plane(&mut random, 60);
        let row = small.width() * small.sample_type().bytes();
        let (across, down) = (700usize.div_ceil(small.width()), 500usize.div_ceil(small.height()));
        let bytes = small.bytes().chunks(row).flat_map(|row| row.repeat(across)).collect::<Vec<_>>().repeat(down);
        let plane = Plane::new(small.width() * across, small.height() * down, small.sample_type(), bytes).unwrap();
        let mut options = Options::default();
        options.method = method;
        let [one, many] = [1, 7].map(|threads| {
            rayon::ThreadPoolBuilder::new()
                .num_threads(threads)
                .build()
                .unwrap()
                .install(|| mapchain::encode_plane(&plane, &options).unwrap())
        });
        assert!(one == many, "{method:?}");

        let size = plane.sample_type().bytes();
        let wanted: Vec<u8> = plane
            .bytes()
            .chunks(row * across)
            .skip(9)
            .take(480)
            .flat_map(|row| &row[5 * size..690 * size])
            .copied()
            .collect();
        assert!(Raster::from_bytes(one).unwrap().read_window(0, 5, 9, 685, 480).unwrap().bytes() == wanted);
    }
}

#[test]
fn any_chains_come_back_through_every_coder() {
    let mut random = Rng::with_seed(12);
    for _ in 0..40 {
        let (connectivity, mut options) =
            (pick(&mut random, &[Connectivity::Four, Connectivity::Eight]), random_options(&mut random));
        let corners = |random: &mut Rng| {
            (0..random.usize(1..9)).map(|_| [random.i64(-40..40), random.i64(-9..9)]).collect::<Vec<_>>()
        };
        let chains: Vec<Chain> =
            (0..random.usize(..20)).map(|_| Chain::through(&corners(&mut random), connectivity).unwrap()).collect();
        for coder in CODERS {
            options.coder = Some(coder);
            assert_eq!(mapchain::decode_chains(&mapchain::encode_chains(&chains, &options).unwrap()).unwrap(), chains);
        }
    }
}

#[test]
fn traced_regions_are_valid_and_cover_their_pixels() {
    use geo::{Area, Validation};
    let mut random = Rng::with_seed(13);
    for _ in 0..200 {
        let [width, height] = [(); 2].map(|()| random.usize(1..14));
        let plane =
            Plane::new(width, height, SampleType::U8, (0..width * height).map(|_| random.u8(..5) / 2).collect())
                .unwrap();
        let mut areas = [0.0; 3];
        for region in
            mapchain::trace_polygons(&plane, pick(&mut random, &[Connectivity::Four, Connectivity::Eight])).unwrap()
        {
            let polygon = |rings: &Vec<Vec<[f64; 2]>>| {
                geo::Polygon::new(rings[0].clone().into(), rings[1..].iter().cloned().map(Into::into).collect())
            };
            let shape = geo::MultiPolygon(region.polygons.iter().map(polygon).collect());
            assert!(shape.is_valid(), "{shape:?}");
            areas[region.value as usize] += shape.signed_area();
        }
        assert_eq!(areas, [0, 1, 2].map(|value| plane.bytes().iter().filter(|&&pixel| pixel == value).count() as f64));
    }
}

#[test]
fn bad_arguments_are_errors() {
    assert!(Plane::new(2, 2, SampleType::U16, vec![0; 4]).is_err());
    assert!(Chain::through(&[[0, 0], [1 << 40, 0]], Connectivity::Four).is_err());
    let raster = Raster::from_bytes(
        mapchain::encode_plane(&Plane::new(2, 2, SampleType::U8, vec![0; 4]).unwrap(), &Options::default()).unwrap(),
    )
    .unwrap();
    assert!(raster.read_window(1, 0, 0, 1, 1).is_err() && raster.read_window(0, usize::MAX, 0, 2, 1).is_err());
    assert_eq!(mapchain::decode_plane(b"MAPC\x02").unwrap_err().kind(), mapchain::ErrorKind::TooNew);
}

/// Chains have no command, so their frozen files are checked here.
#[test]
fn frozen_chains_still_decode() {
    for (number, coder) in CODERS.into_iter().enumerate() {
        let connectivity = [Connectivity::Eight, Connectivity::Four][number % 2];
        let spiral: Vec<[i64; 2]> =
            (0..40).map(|i| [[3, 1], [-1, 2], [-3, -2], [1, -3]][i as usize % 4].map(|part| part * i)).collect();
        let chains =
            spiral.chunks(15).map(|corners| Chain::through(corners, connectivity).unwrap()).collect::<Vec<_>>();
        let path =
            format!("{}/tests/frozen/chains-{}.mapc", env!("CARGO_MANIFEST_DIR"), format!("{coder:?}").to_lowercase());
        assert_eq!(mapchain::decode_chains(&std::fs::read(path).unwrap()).unwrap(), chains);
    }
}
