//! What happens to geometry after tracing: it is georeferenced, generalised, drawn and given its attributes.

use super::describing::Describer;
use super::draft::{Draft, Label, Shape};
use super::generalising::Generaliser;
use crate::contour::Contour;
use crate::geometry::{Polyline, Position, bits_of, line_length};
use crate::georeferencing::Transform;
use crate::options::{Mode, TraceOptions};
use crate::preview::{Pen, Preview};
use crate::smooth::smooth_stroke;
use foldhash::HashMap;
use mapchain_codec::error::Result;
use mapchain_format::observer::Observer;
use rayon::prelude::*;

pub struct Finisher<'a, 'p> {
    pub options: &'a TraceOptions,
    pub transform: &'a Transform,
    pub generaliser: Option<Generaliser>,
    pub describer: Describer<'a>,
    pub drawing: Option<Drawing<'p>>,
    pub deliver: &'a mut dyn FnMut(Vec<Contour>) -> Result<()>,
}

pub struct Drawing<'p> {
    preview: &'p mut Preview,
    /// Simplifying happens on the map, and not every transform has an inverse. So where each vertex lay in the raster
    /// is noted, by the bits of its place on the map.
    pixels: HashMap<[u64; 2], Position>,
}

impl<'p> Drawing<'p> {
    pub fn new(preview: &'p mut Preview) -> Self {
        Self { preview, pixels: HashMap::default() }
    }

    fn note_pixels(&mut self, draft: &mut Draft, transform: &Transform) -> Result<()> {
        for line in draft.shape.lines() {
            let mut on_map = line.clone();
            transform.apply_to_line(&mut on_map)?;
            self.pixels.extend(on_map.into_iter().map(bits_of).zip(transform.vertices_for(line)));
        }
        Ok(())
    }

    fn draw(&mut self, draft: &mut Draft) {
        let pen = if draft.label.is_text() { Pen::Lettering } else { Pen::Line };
        for line in draft.shape.lines() {
            let line: Polyline = line.iter().filter_map(|&at| self.pixels.get(&bits_of(at)).copied()).collect();
            self.preview.draw(&line, pen);
            if pen == Pen::Line {
                self.preview.add_ends(&line);
            }
        }
        if let Label::Printed(stroke) = &draft.label {
            stroke.bridges.iter().for_each(|bridge| self.preview.draw(bridge, Pen::Bridge));
        }
    }
}

impl Finisher<'_, '_> {
    /// Takes drafts in pixels.
    pub fn push(&mut self, drafts: impl Iterator<Item = Draft>) -> Result<()> {
        let mut drafts: Vec<Draft> = drafts.collect();
        if drafts.is_empty() {
            return Ok(());
        }
        // The other tracers smooth as they go.
        if self.options.smooth && self.options.mode == Mode::CentreLines {
            drafts.par_iter_mut().for_each(|draft| {
                draft.shape.lines().for_each(|line| *line = smooth_stroke(line));
            });
        }
        for draft in &mut drafts {
            if let Some(drawing) = &mut self.drawing {
                drawing.note_pixels(draft, self.transform)?;
            }
            match &mut draft.shape {
                Shape::Line(line) => self.transform.apply_to_line(line)?,
                Shape::Polygons(polygons) => {
                    polygons.iter_mut().try_for_each(|rings| self.transform.apply_to_polygon(rings))?
                }
            }
        }
        self.drop_short_lines(&mut drafts);
        let Some(generaliser) = &mut self.generaliser else {
            self.hand_out(drafts)?;
            self.drawing.iter_mut().for_each(|drawing| drawing.pixels.clear());
            return Ok(());
        };
        drafts.into_iter().try_for_each(|draft| generaliser.add(draft))?;
        // Even an empty batch gives the receiver its chance to end the trace.
        (self.deliver)(Vec::new())
    }

    fn drop_short_lines(&self, drafts: &mut Vec<Draft>) {
        if let Some(min_length) = self.options.min_length {
            let is_short = |draft: &Draft| matches!(&draft.shape, Shape::Line(line) if line_length(line) < min_length);
            drafts.retain(|draft| draft.label.is_text() || !is_short(draft));
        }
    }

    fn hand_out(&mut self, mut drafts: Vec<Draft>) -> Result<()> {
        if let Some(drawing) = &mut self.drawing {
            drafts.iter_mut().for_each(|draft| drawing.draw(draft));
        }
        let contours = drafts.into_iter().filter_map(|draft| self.describer.add(draft)).collect();
        (self.deliver)(contours)
    }

    pub fn finish(mut self, observer: &dyn Observer) -> Result<()> {
        if let Some(generaliser) = self.generaliser.take() {
            generaliser.finish(observer, |mut drafts| {
                // Simplifying shortens lines.
                self.drop_short_lines(&mut drafts);
                self.hand_out(drafts)
            })?;
        }
        while let Some(contour) = self.describer.next_dissolved() {
            (self.deliver)(vec![contour])?;
        }
        Ok(())
    }
}
