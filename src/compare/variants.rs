//! The ways in which a whole file is encoded.

use super::{CELLS, CONNECTIVITIES};
use crate::{Coder, Effort, EncodeOptions, Method, Snap, Template};
use mapchain_io::open::Source;

const EFFORTS: [(&str, Effort); 4] =
    [("fast", Effort::Fast), ("default", Effort::Default), ("high", Effort::High), ("best", Effort::Best)];

pub struct Variant {
    pub name: String,
    pub method_name: &'static str,
    pub options: EncodeOptions,
}

impl Variant {
    fn new(method_name: &'static str, method: Method) -> Self {
        let mut options = EncodeOptions::default();
        options.coding.method = method;
        Self { name: method_name.into(), method_name, options }
    }

    fn at(mut self, (name, effort): (&str, Effort)) -> Self {
        self.name += &format!(", {name}");
        self.options.coding.effort = effort;
        self
    }

    fn snapped(mut self) -> Self {
        self.name = format!("{CELLS} cells, {}", self.name);
        self.options.snap = Some(Snap::Cells(CELLS));
        self
    }
}

pub fn of(source: &Source, has_contours: bool) -> Vec<Variant> {
    let auto = || Variant::new("auto", Method::Auto);
    let mut variants = Vec::from(EFFORTS.map(|effort| auto().at(effort)));
    if let Source::Map { raster: None, .. } = source {
        variants.push(auto().snapped());
        if has_contours {
            variants.extend(with_each_chain_coder("lines", Method::Lines).into_iter().map(Variant::snapped));
        }
        return variants;
    }
    if has_contours {
        variants.extend(with_each_chain_coder("borders", Method::Borders));
        variants.extend(with_each_chain_coder("lines", Method::Lines));
        variants.extend([bilevel("jbig", Template::Jbig), bilevel("two-pixel", Template::TwoPixel)]);
    }
    // With a method named, `high` is the same as the default.
    variants.extend([EFFORTS[1], EFFORTS[3]].map(|effort| Variant::new("pixels", Method::Pixels).at(effort)));
    if !has_contours && matches!(source, Source::Map { .. }) {
        variants.push(Variant::new("regional", Method::Regional));
    }
    variants
}

fn with_each_chain_coder(name: &'static str, method: Method) -> Vec<Variant> {
    let mut variants = Vec::new();
    for connectivity in CONNECTIVITIES {
        for coder in Coder::ALL {
            let mut variant = Variant::new(name, method);
            variant.name += &format!(" {}, {}", connectivity.directions(), coder.name());
            variant.options.coding.connectivity = Some(connectivity);
            variant.options.coding.coder = Some(coder);
            variants.push(variant);
        }
    }
    variants
}

fn bilevel(name: &str, template: Template) -> Variant {
    let mut variant = Variant::new("bilevel", Method::Bilevel);
    variant.name += &format!(", {name}");
    variant.options.coding.template = template;
    variant
}
