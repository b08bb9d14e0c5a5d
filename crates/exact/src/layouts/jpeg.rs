//! A JPEG file, as Lepton codes it. Its pixels are never decoded, so it is no map.

use crate::compression::jpeg::{from_lepton, to_lepton};
use crate::coverage::Coverage;
use crate::layout::{Explained, Ingredients, Layout, Plan, Subject};
use crate::output::Output;
use mapchain_codec::Effort;
use mapchain_codec::error::{Error, Result, ensure_valid};
use std::sync::Arc;

pub const LAYOUTS: &[&dyn Layout] = &[&Jpeg];

const START_OF_IMAGE: &[u8] = b"\xFF\xD8\xFF";
/// Lepton holds a whole picture's coefficients, which take some twenty times this.
const MAX_BYTES: u64 = 1 << 26;

struct Jpeg;

impl Layout for Jpeg {
    fn number(&self) -> u8 {
        12
    }

    fn name(&self) -> &'static str {
        "JPEG"
    }

    fn plan<'a>(&self, subject: &Subject<'a>) -> Result<Option<Plan<'a>>> {
        let file = &subject.files[0].bytes;
        let size = file.size()?;
        let has_fit_size = (START_OF_IMAGE.len() as u64..=MAX_BYTES).contains(&size);
        if subject.effort == Effort::Fast || !has_fit_size || file.read(0, START_OF_IMAGE.len())? != START_OF_IMAGE {
            return Ok(None);
        }
        let lepton = to_lepton(&file.read(0, size as usize)?, &[]);
        Ok(lepton.map(|lepton| Plan {
            files: vec![Explained { file: 0, covered: Coverage::whole(size) }],
            recipe: vec![Arc::new(lepton)],
            ..Plan::default()
        }))
    }

    fn rebuild(&self, ingredients: &Ingredients, outputs: &mut [Output]) -> Result<()> {
        let [output] = outputs else { return Err(Error::malformed("recipe")) };
        let mut stream = ingredients.stream(0)?;
        ensure_valid(stream.remaining() <= MAX_BYTES, "recipe")?;
        let lepton = stream.take_bytes(stream.remaining() as usize)?;
        output.append(&from_lepton(&lepton, &[])?)
    }
}
