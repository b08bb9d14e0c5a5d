use super::Shapefile;
use super::prediction::testing::{Cost, Sample, damaged};

/// Both headers, the date of the table, and a few changes of style.
const SMALL_RECIPE: usize = 48;
const NO_DATA: f64 = -1.797e308;

/// The kind of a part, which only a multipatch stores, and its points.
type TestPart = (u32, Vec<[f64; 4]>);

fn square(x: f64, y: f64, side: f64, is_hole: bool) -> TestPart {
    let corners = [(0.0, 0.0), (0.0, side), (side, side), (side, 0.0), (0.0, 0.0)];
    let mut points: Vec<_> = corners.iter().map(|(dx, dy)| [x + dx, y + dy, dx * 0.3 + y, dy * 1.7 + x]).collect();
    if is_hole {
        points.reverse();
    }
    (2 + u32::from(is_hole), points)
}

fn span(parts: &[TestPart], axis: usize) -> [f64; 2] {
    let values = || parts.iter().flat_map(|(_, points)| points).map(|point| point[axis]);
    [values().reduce(f64::min).unwrap_or(0.0), values().reduce(f64::max).unwrap_or(0.0)]
}

fn reals(values: impl IntoIterator<Item = f64>) -> Vec<u8> {
    values.into_iter().flat_map(f64::to_le_bytes).collect()
}

fn bounding_box(parts: &[TestPart]) -> Vec<u8> {
    reals([span(parts, 0)[0], span(parts, 1)[0], span(parts, 0)[1], span(parts, 1)[1]])
}

fn content(shape_type: u32, has_measures: bool, parts: &[TestPart]) -> Vec<u8> {
    let is_point = shape_type % 10 == 1 && shape_type != 31;
    let all = parts.iter().flat_map(|(_, points)| points);
    let points: Vec<_> = all.take(if is_point { 1 } else { usize::MAX }).collect();
    let mut numbers = Vec::new();
    if shape_type % 10 == 8 {
        numbers.push(points.len() as u32);
    } else if !is_point {
        numbers.extend([parts.len() as u32, points.len() as u32]);
        numbers.extend((0..parts.len()).map(|part| parts[..part].iter().map(|it| it.1.len() as u32).sum::<u32>()));
        numbers.extend(parts.iter().filter(|_| shape_type == 31).map(|(kind, _)| kind));
    }
    let mut bytes = shape_type.to_le_bytes().to_vec();
    bytes.extend(if is_point { Vec::new() } else { bounding_box(parts) });
    bytes.extend(numbers.into_iter().flat_map(u32::to_le_bytes));
    bytes.extend(reals(points.iter().flat_map(|point| [point[0], point[1]])));
    for (is_present, axis) in [(shape_type / 10 % 2 == 1, 2), (has_measures, 3)] {
        if is_present {
            bytes.extend(if is_point { Vec::new() } else { reals(span(parts, axis)) });
            bytes.extend(reals(points.iter().map(|point| point[axis])));
        }
    }
    bytes
}

/// The .shp and the .shx file, with the records in this order, each followed by `gap` bytes. The extents are blank.
fn shape_files(contents: &[Vec<u8>], order: impl Iterator<Item = usize>, gap: usize) -> [Vec<u8>; 2] {
    let words = |bytes: usize| (bytes as u32 / 2).to_be_bytes();
    let header = [&9994u32.to_be_bytes()[..], &[0; 24], &1000u32.to_le_bytes(), &contents[0][..4], &[0; 64]].concat();
    let mut shp = header.clone();
    let mut shx = [header, vec![0; 8 * contents.len()]].concat();
    for row in order {
        shx[100 + 8 * row..][..8].copy_from_slice([words(shp.len()), words(contents[row].len())].as_flattened());
        shp.extend([(row as u32 + 1).to_be_bytes(), words(contents[row].len())].as_flattened());
        shp.extend(&contents[row]);
        shp.resize(shp.len() + gap, 0xEE);
    }
    [shp, shx].map(|mut file| {
        let length = words(file.len());
        file[24..28].copy_from_slice(&length);
        file
    })
}

/// Each column has its type, width and decimals. Rows start with their deletion mark.
fn table(columns: &[(u8, u8, u8)], rows: &[String]) -> Vec<u8> {
    let mut dbf = vec![3, 99, 7, 26];
    dbf.extend((rows.len() as u32).to_le_bytes());
    dbf.extend((33 + 32 * columns.len() as u16).to_le_bytes());
    dbf.extend((rows[0].len() as u16).to_le_bytes());
    dbf.resize(32, 0);
    for (name, &(kind, width, decimals)) in (b'A'..).zip(columns) {
        dbf.extend([&[name][..], &[0; 10], &[kind, 0, 0, 0, 0, width, decimals], &[0; 14]].concat());
    }
    [&dbf[..], b"\r", rows.concat().as_bytes(), b"\x1A"].concat()
}

fn numbered_table(rows: usize) -> Vec<u8> {
    table(&[(b'N', 6, 0)], &(0..rows).map(|row| format!(" {row:6}")).collect::<Vec<_>>())
}

fn read_set([shp, shx]: &[Vec<u8>; 2], dbf: &[u8]) -> Option<Sample> {
    Sample::read(&[("shp", shp), ("shx", shx), ("dbf", dbf)])
}

fn set_of(contents: &[Vec<u8>]) -> Sample {
    read_set(&shape_files(contents, 0..contents.len(), 0), &numbered_table(contents.len())).unwrap()
}

fn islands(row: usize) -> Vec<TestPart> {
    let x = row as f64 * 10.1;
    vec![square(x, 0.7, 5.0, false), square(x + 1.0, 1.7, 1.0, true), square(x, 20.3, 2.0, false)]
}

fn polygons(count: usize) -> Vec<Vec<u8>> {
    (0..count).map(|row| content(5, false, &islands(row))).collect()
}

/// The blank extents of the header cost up to 70 bytes.
#[track_caller]
fn assert_explained(sample: &Sample, allowance: usize) {
    let cost = sample.cost(&Shapefile).unwrap();
    assert!(cost.remainder == 0 && cost.recipe <= SMALL_RECIPE + 70 + allowance, "{cost:?}");
}

fn column_cost(column: (u8, u8, u8), mut cell: impl FnMut(usize) -> String) -> usize {
    let rows: Vec<String> = (0..300).map(|row| format!(" {}", cell(row))).collect();
    let cost = Sample::read(&[("dbf", &table(&[column], &rows))]).unwrap().cost(&Shapefile).unwrap();
    assert_eq!(cost.remainder, 0);
    cost.recipe
}

#[test]
fn every_type_of_shape_costs_nothing_for_each_record() {
    for shape_type in [1, 3, 5, 8, 11, 13, 15, 18, 21, 23, 25, 28] {
        for has_measures in [shape_type > 20, shape_type > 10] {
            let shape = |row| if row % 7 == 3 { vec![0; 4] } else { content(shape_type, has_measures, &islands(row)) };
            assert_explained(&set_of(&(0..200).map(shape).collect::<Vec<_>>()), 0);
        }
    }
}

#[test]
fn the_header_s_extents_are_derived() {
    let mut files = shape_files(&polygons(9), 0..9, 0);
    for file in &mut files {
        file[36..68].copy_from_slice(&bounding_box(&(0..9).flat_map(islands).collect::<Vec<_>>()));
    }
    let cost = read_set(&files, &numbered_table(9)).unwrap().cost(&Shapefile).unwrap();
    assert!(cost.recipe <= 20, "{cost:?}");
}

#[test]
fn measures_that_are_no_data_cost_nothing_for_each_record() {
    let unmeasured = |row| {
        let mut parts = islands(row);
        parts.iter_mut().flat_map(|(_, points)| points).for_each(|point| point[3] = NO_DATA);
        content(15, true, &parts)
    };
    assert_explained(&set_of(&(0..200).map(unmeasured).collect::<Vec<_>>()), 0);
}

#[test]
fn times_in_a_second_block_of_measures_cost_little_more_than_each_record_s_first() {
    let timed = |row: usize| {
        let times: Vec<f64> = (0..15).map(|point| 1.3e9 + (row * row + point) as f64 * 21_600.0).collect();
        [content(23, true, &islands(row)), reals([times[0], times[14]]), reals(times)].concat()
    };
    assert_explained(&set_of(&(0..100).map(timed).collect::<Vec<_>>()), 100 * 5);
}

#[test]
fn rings_that_gdal_regroups_cost_only_their_order() {
    let hole_last = |row| content(5, false, &[0, 2, 1].map(|ring| islands(row).swap_remove(ring)));
    assert_explained(&set_of(&(0..100).map(hole_last).collect::<Vec<_>>()), 100 * 11);
}

#[test]
fn the_strips_fans_and_rings_of_a_multipatch_are_put_together_again() {
    let patch = |row: usize, first_ring: u32| {
        let mesh = |kind: u32| (kind, (0..9).map(|at| [row as f64 + at as f64, (at % 2) as f64, 0.5, 0.0]).collect());
        let mut parts = vec![mesh(0), mesh(1)];
        parts.extend(islands(row));
        parts[2].0 = first_ring;
        content(31, false, &parts)
    };
    assert_explained(&set_of(&(0..100).map(|row| patch(row, 2)).collect::<Vec<_>>()), 0);
    assert_explained(&set_of(&(0..100).map(|row| patch(row, 4)).collect::<Vec<_>>()), 100 * 17);
}

#[test]
fn boxes_that_are_rounded_blank_or_slightly_off_are_cheap() {
    let with_boxes = |change: fn(f64) -> f64| {
        let mut contents = polygons(200);
        for limit in contents.iter_mut().flat_map(|content| content[4..36].as_chunks_mut().0) {
            *limit = change(f64::from_le_bytes(*limit)).to_le_bytes();
        }
        set_of(&contents)
    };
    assert_explained(&with_boxes(|limit| f64::from(limit as f32)), 0);
    assert_explained(&with_boxes(|_| 0.0), 0);
    assert_explained(&with_boxes(f64::next_up), 200 * 6);
}

#[test]
fn records_out_of_order_leave_only_their_gaps() {
    let sample = read_set(&shape_files(&polygons(50), (0..50).rev(), 6), &numbered_table(50)).unwrap();
    let cost = sample.cost(&Shapefile).unwrap();
    assert!(cost.remainder == 50 * 6 && cost.recipe < 100 + 50 * 4, "{cost:?}");
}

#[test]
fn rows_and_records_without_a_feature_are_left_to_the_remainder() {
    let contents = polygons(20);
    let files = shape_files(&contents, 0..20, 0);
    let remainder = |dbf: &[u8]| read_set(&files, dbf).unwrap().cost(&Shapefile).map(|cost| cost.remainder);
    let record_bytes = contents[0].len() + 16;
    let mut with_deleted_row = numbered_table(20);
    with_deleted_row[65 + 7 * 4] = b'*';
    assert_eq!(remainder(&with_deleted_row), Some(7 + record_bytes));
    // Rows beyond the last record are features too.
    assert_eq!(remainder(&numbered_table(23)), Some(0));
    let mut with_more_records = read_set(&files, &numbered_table(20)).unwrap();
    with_more_records.features.truncate(18);
    with_more_records.files[2] = numbered_table(18);
    assert_eq!(with_more_records.cost(&Shapefile).unwrap().remainder, 2 * record_bytes);
}

#[test]
fn the_files_are_told_by_their_content_and_may_be_missing() {
    let whole = set_of(&polygons(30));
    for files in [&[0, 2, 1][..], &[2, 1, 0], &[1, 0], &[0, 2], &[0], &[2]] {
        let files = files.iter().map(|&file| whole.files[file].clone()).collect();
        assert_explained(&Sample { files, ..whole.clone() }, 0);
    }
    let mut other = whole.clone();
    other.files.insert(0, b"id,name\n".repeat(5000));
    assert!(other.cost(&Shapefile).is_none());
}

#[test]
fn a_layer_that_cannot_be_read_to_its_end_is_declined() {
    let mut sample = set_of(&polygons(5));
    sample.features[3] = None;
    assert!(sample.cost(&Shapefile).is_none());
}

#[test]
fn a_column_s_style_is_paid_for_once() {
    let real = |row: usize| (row as f64 - 90.0) * 1234.567 / 7.0;
    let word = |row: usize| "abcdefghi"[..row * 7 % 9 + 1].to_owned();
    let or_null = |row: usize, null: &str, cell: String| if row % 3 == 1 { null.to_owned() } else { cell };
    let mut buffer = " ".repeat(12);
    let costs = [
        column_cost((b'N', 24, 15), |row| format!("{:24.15}", real(row) * 1e6)[..24].to_owned()),
        column_cost((b'N', 12, 3), |row| format!("{:012.3}", real(row))),
        column_cost((b'N', 12, 3), |row| format!("{:<12}", row as f64 / 8.0)),
        column_cost((b'F', 19, 11), |row| format!("{:>19}", format!("{:.11e}", real(row)).replace('e', "e+00"))),
        column_cost((b'N', 5, 0), |row| or_null(row, "     ", format!("{row:5}"))),
        column_cost((b'N', 5, 0), |row| or_null(row, "*****", format!("{row:\0<5}"))),
        column_cost((b'D', 8, 0), |row| or_null(row, "00000000", format!("{}0230", 1800 + row))),
        column_cost((b'L', 1, 0), |row| or_null(row, "?", ["T", "F"][row % 2].to_owned())),
        column_cost((b'M', 10, 0), |row| or_null(row, "          ", format!("{row:10}"))),
        column_cost((b'C', 12, 0), |row| format!("{:>12}", word(row))),
        column_cost((b'C', 12, 0), |row| or_null(row, &"\0".repeat(12), format!("{:\0<12}", word(row)))),
        column_cost((b'C', 12, 0), |row| {
            buffer.replace_range(..word(row).len() + 1, &format!("{}\0", word(row)));
            buffer.clone()
        }),
    ];
    assert!(costs.iter().all(|&cost| cost <= SMALL_RECIPE + 20), "{costs:?}");
}

#[test]
fn what_gdal_does_not_read_of_a_cell_is_a_small_edit() {
    let costs = [
        column_cost((b'C', 40, 0), |row| format!("{:40}", format!("{}a name of some length", " ".repeat(row % 5)))),
        column_cost((b'C', 40, 0), |row| format!("{:40}", format!("a name of some length\0{row}"))),
        column_cost((b'N', 30, 2), |row| format!("{:>30}", format!("123456789{row},75"))),
        column_cost((b'N', 30, 0), |row| format!("{:>30}", format!("c. {row}"))),
        column_cost((b'N', 30, 0), |row| format!("{:>30}", format!("1234567890123456{row:04}"))),
    ];
    assert!(costs.iter().all(|&cost| cost <= SMALL_RECIPE + 300 * 11), "{costs:?}");
}

/// A set whose recipe has corrections of every kind.
fn odd_set() -> Sample {
    let mut contents: Vec<_> = (0..6).map(|row| content(15, row % 2 == 0, &islands(row))).collect();
    contents[1] = content(15, true, &[0, 2, 1].map(|ring| islands(1).swap_remove(ring)));
    contents[2][4] ^= 1;
    contents[3].extend(b"tail");
    contents[4].extend(reals((0..17).map(f64::from)));
    let cells = ["1.5e3", "c. 1850", "", "0012.50", " .5", "7\0x"];
    let rows = cells.map(|cell| format!(" {cell:>9}{cell:8}1999123{}end", cell.len()));
    let dbf = table(&[(b'N', 9, 2), (b'C', 8, 0), (b'D', 8, 0)], &rows);
    read_set(&shape_files(&contents, [0, 2, 1, 3, 4, 5].into_iter(), 2), &dbf).unwrap()
}

#[test]
fn damaged_files_come_back_identical() {
    let whole = odd_set();
    let mut random = fastrand::Rng::with_seed(1);
    let mut costs: Vec<Cost> = Vec::new();
    for trial in 0..3000 {
        let mut sample = whole.clone();
        sample.files[trial % 3] = damaged(&whole.files[trial % 3], &mut random);
        // Most keep the features of the whole set, which is quicker, and makes more predictions fail.
        if trial % 10 == 0 {
            let [shp, shx, dbf] = &sample.files[..] else { unreachable!() };
            sample = read_set(&[shp.clone(), shx.clone()], dbf).unwrap_or(sample);
        }
        costs.extend(sample.cost(&Shapefile));
    }
    let local = costs.iter().filter(|cost| cost.recipe + cost.remainder < whole.files[0].len() / 4).count();
    assert!(local > 2000, "{local}");
}

#[test]
fn damaged_recipes_never_panic() {
    assert!(odd_set().refused_recipes(&Shapefile, 5000) > 1000);
}
