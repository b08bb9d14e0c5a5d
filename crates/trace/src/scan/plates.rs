//! A small picture of each of a sheet's inks, for people to check.

use super::ChosenInk;
use super::areas::AreaFinder;
use super::image::Picture;
use super::survey::Survey;
use imageproc::image::GrayImage;
use mapchain_codec::error::Result;
use mapchain_format::observer::Observer;

/// For each ink, how much of each pixel it covers, reduced by a whole factor to at most `max_side`.
pub fn plates(
    survey: &Survey,
    picture: &dyn Picture,
    max_side: usize,
    observer: &dyn Observer,
) -> Result<Vec<GrayImage>> {
    let size = picture.size();
    let factor = size[0].max(size[1]).div_ceil(max_side).max(1);
    let [width, height] = size.map(|side| side.div_ceil(factor));
    let finder = |number: usize| ChosenInk { survey, numbers: &[number] }.area_finder(None);
    let finders: Vec<AreaFinder> = (0..survey.entries.len()).map(finder).collect();
    let mut counts = vec![vec![0usize; width * height]; finders.len()];
    survey.find_areas(&finders, picture, "drawing", observer, |top, strips| {
        for (counts, strip) in counts.iter_mut().zip(strips) {
            for [x, y] in strip.cells() {
                counts[(top + y as usize) / factor * width + x as usize / factor] += 1;
            }
        }
        Ok(())
    })?;
    let plate = |counts: &Vec<usize>| {
        let cover = |x: u32, y: u32| [(255 * counts[y as usize * width + x as usize] / factor.pow(2)) as u8].into();
        GrayImage::from_fn(width as u32, height as u32, cover)
    };
    Ok(counts.iter().map(plate).collect())
}
