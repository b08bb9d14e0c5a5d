//! `mapchain inks`.

use super::Done;
use super::console::{Console, as_text};
use clap::Args;
use mapchain::trace::{Ink, draw_inks, find_inks_in_file};
use serde_json::{Value, json};
use std::path::PathBuf;

#[derive(Args)]
#[command(after_help = "`mapchain trace --color` takes the name or the colour of any of them.")]
pub struct Inks {
    /// Any raster of a printed map, or a .mapc file
    #[arg(value_name = "SCAN")]
    input: PathBuf,
    /// Also draw a plate for each ink
    #[arg(long, value_name = "OUT.png")]
    picture: Option<PathBuf>,
}

impl Inks {
    pub fn run(self, console: &Console) -> Done {
        console.about(&self.input);
        let inks = match &self.picture {
            Some(picture) => draw_inks(&self.input, picture, console.common.force, console)?,
            None => find_inks_in_file(&self.input, console)?,
        };
        let object = json!({"input": as_text(&self.input), "inks": Vec::from_iter(inks.iter().map(as_json))});
        console.result(object, || table(&inks));
        Ok(true)
    }
}

fn hexadecimal(ink: &Ink) -> String {
    ink.colour.map(|channel| format!("{channel:02x}")).concat()
}

fn rounded(number: f64, decimals: i32) -> f64 {
    (number * 10f64.powi(decimals)).round() / 10f64.powi(decimals)
}

fn as_json(ink: &Ink) -> Value {
    json!({
        "kind": ink.kind.to_string(),
        "name": ink.name.to_string(),
        "color": format!("#{}", hexadecimal(ink)),
        "share": rounded(ink.share, 5),
        "width": ink.width.map(|width| rounded(width, 2)),
    })
}

fn table(inks: &[Ink]) -> String {
    let mut lines = vec!["kind   name     color    share    width".to_owned()];
    for ink in inks {
        let width = ink.width.map(|width| format!("{width:6.1} px")).unwrap_or_default();
        let colour = hexadecimal(ink).to_uppercase();
        lines.push(format!("{:7}{:9}{colour}{:7.1}%{width}", ink.kind, ink.name, 100.0 * ink.share));
    }
    lines.join("\n")
}
