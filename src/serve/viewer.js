// @ts-check
"use strict";

/**
 * @typedef {object} TileJson
 * @property {string} name
 * @property {[string]} tiles
 * @property {string} format
 * @property {number} minzoom
 * @property {number} maxzoom
 * @property {[number, number, number, number]} bounds
 * @property {string} [attribution]
 */

/**
 * A set's metadata is other people's text, so it only ever becomes text on the page.
 * @param {string} id
 * @param {string} text
 * @returns {void}
 */
function say(id, text) {
  const element = document.getElementById(id);
  if (element) element.textContent = text;
}

/**
 * @param {L.Map} map
 * @param {TileJson} set
 * @returns {void}
 */
function show(map, set) {
  map.eachLayer((layer) => layer.remove());
  if (set.format === "pbf") {
    say("note", "Vector tiles need a style: add this address to QGIS or MapLibre.");
    return;
  }
  const [west, south, east, north] = set.bounds;
  map.setMinZoom(set.minzoom).setMaxZoom(set.maxzoom + 2);
  map.fitBounds(L.latLngBounds([south, west], [north, east]), { animate: false, maxZoom: set.maxzoom });
  const zooms = { minZoom: set.minzoom, maxNativeZoom: set.maxzoom, maxZoom: set.maxzoom + 2 };
  L.tileLayer(set.tiles[0], { ...zooms, noWrap: true }).addTo(map);
  say("note", (set.attribution ?? "").replace(/<[^>]*>/g, ""));
}

/** @returns {Promise<void>} */
async function start() {
  /** @type {TileJson[]} */
  const sets = await (await fetch("/viewer/sets.json")).json();
  const menu = /** @type {HTMLSelectElement} */ (document.getElementById("sets"));
  sets.forEach((set) => menu.add(new Option(set.name)));
  const map = typeof L === "undefined" ? null : L.map("map", { attributionControl: false, fadeAnimation: false });
  menu.addEventListener("change", () => {
    const set = sets[menu.selectedIndex];
    say("address", set.tiles[0]);
    if (map) show(map, set);
    else say("note", "To see the map here, install libjs-leaflet, or set MAPCHAIN_LEAFLET to Leaflet's folder.");
  });
  menu.dispatchEvent(new Event("change"));
}

start().catch((error) => say("note", String(error)));
