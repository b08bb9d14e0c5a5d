//! The colours, widths and icons of KML's styles, as GDAL's style strings.

use crate::text_formats::xml::Element;
use foldhash::HashMap;

/// The shared styles so far, by their ids.
#[derive(Default)]
pub struct Styles(HashMap<String, Element>);

impl Styles {
    pub fn add(&mut self, style: &Element) {
        if let Some(id) = style.attribute("id") {
            self.0.insert(id.into(), style.clone());
        }
    }

    /// Empty for a placemark that has none.
    pub fn of_placemark(&self, placemark: &Element) -> String {
        let styles: Vec<&Element> = self.styles_of(placemark).filter_map(|style| self.when_at_rest(style)).collect();
        let find = |name: &str| styles.iter().find_map(|style| style.child(name));
        let tools = [
            find("LineStyle").map(|line| tool("PEN", [colour("c", line), number("w", line, "width", "px")])),
            find("PolyStyle").map(|area| tool("BRUSH", [fill(area)])),
            find("IconStyle").map(symbol),
            find("LabelStyle").map(|label| tool("LABEL", [colour("c", label)])),
        ];
        tools.into_iter().flatten().flatten().collect::<Vec<_>>().join(";")
    }

    /// An element's own style, then the shared one that it names.
    fn styles_of<'a>(&'a self, user: &'a Element) -> impl Iterator<Item = &'a Element> {
        let shared = user.child_text("styleUrl").and_then(|url| self.0.get(url.trim_start_matches('#')));
        user.child("Style").or(user.child("StyleMap")).into_iter().chain(shared)
    }

    /// A `StyleMap` has another style for when the pointer is over the feature.
    fn when_at_rest<'a>(&'a self, style: &'a Element) -> Option<&'a Element> {
        if style.local_name() == "Style" {
            return Some(style);
        }
        let normal = style.children_named("Pair").find(|pair| pair.child_text("key") == Some("normal"))?;
        self.styles_of(normal).next()
    }
}

fn tool<const N: usize>(name: &str, parameters: [Option<String>; N]) -> Option<String> {
    let parameters: Vec<String> = parameters.into_iter().flatten().collect();
    (!parameters.is_empty()).then(|| format!("{name}({})", parameters.join(",")))
}

fn symbol(icon: &Element) -> Option<String> {
    let picture = icon.child("Icon").and_then(|icon| icon.child_text("href"));
    let id = picture.filter(|href| !href.contains('"')).map(|href| format!("id:\"{href}\""));
    // GDAL's writer crashes on a symbol that has nothing but a colour, so the usual scale is spelt out.
    let scale = number("s", icon, "scale", "").unwrap_or_else(|| "s:1.000000".into());
    tool("SYMBOL", [id, number("a", icon, "heading", ""), colour("c", icon), Some(scale)])
}

/// KML has alpha, blue, green and red, and GDAL the reverse.
fn colour(key: &str, style: &Element) -> Option<String> {
    let abgr = u32::from_str_radix(style.child_text("color")?.trim_start_matches('#'), 16).ok()?;
    Some(format!("{key}:#{:08X}", abgr.swap_bytes()))
}

fn fill(area: &Element) -> Option<String> {
    let is_hollow = matches!(area.child_text("fill"), Some("0" | "false"));
    if is_hollow { Some("fc:#00000000".into()) } else { colour("fc", area) }
}

fn number(key: &str, style: &Element, name: &str, unit: &str) -> Option<String> {
    let number: f64 = style.child_text(name)?.parse().ok()?;
    Some(format!("{key}:{number:.6}{unit}"))
}
