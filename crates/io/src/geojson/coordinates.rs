//! The foreign members that hold coordinates, and so become wrong when a layer is reprojected.

use super::foreign::{NATIVE_DOMAIN, members_of};
use mapchain_format::map::Text;
use mapchain_format::map::vector::LayerInfo;

const COLLECTION_PREFIX: &[u8] = b"NATIVE_DATA=";

/// Takes them out of a JSON object. Returns whether there were any but `crs`, which is written anew.
pub fn drop_coordinates(object: &mut Text) -> bool {
    let mut members = members_of(object);
    members.remove("crs");
    let count = members.len();
    members.retain(|name, _| name != "bbox" && name != "geometry");
    let has_dropped = members.len() < count;
    *object = serde_json::to_vec(&members).unwrap_or_default();
    has_dropped
}

/// The same for the collection that a layer came from.
pub fn drop_coordinates_of_collection(layer: &mut LayerInfo) -> bool {
    let mut has_dropped = false;
    let lines = layer.tags.iter_mut().filter(|tags| tags.domain == NATIVE_DOMAIN).flat_map(|tags| &mut tags.lines);
    for line in lines.filter(|line| line.starts_with(COLLECTION_PREFIX)) {
        let mut object = line.split_off(COLLECTION_PREFIX.len());
        has_dropped |= drop_coordinates(&mut object);
        line.extend(object);
    }
    has_dropped
}
