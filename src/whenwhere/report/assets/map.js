// Draws each forecast's map with Leaflet, from the data that interactive_map.py packs.
// Users' text only ever enters the page through textContent.
"use strict";

// OpenStreetMap's own servers require a Referer, which a page that is opened from a file cannot
// send. Such a page asks those of FOSSGIS. The security policy in inlined.py names both hosts.
const SERVED = location.protocol.startsWith("http");
const TILES = `https://tile.openstreetmap.${SERVED ? "org" : "de"}/{z}/{x}/{y}.png`;
const link = (path, text) =>
  `<a href="https://www.openstreetmap.org/${path}" target="_blank" rel="noopener">${text}</a>`;
const TILE_CREDIT = `© ${link("copyright", "OpenStreetMap")} contributors` +
  `${SERVED ? "" : ", tiles by FOSSGIS"} (${link("fixthemap", "fix the map")})`;
const LAND = "#fafaf7", WATER = "#d4e6f1", MERCATOR_LIMIT = 85;
const LABEL_HEIGHT = 16, PIXELS_PER_TOWN = 18000, POINTER_REACH = 8;

function element(tag, className, text = "") {
  return Object.assign(document.createElement(tag), {className, textContent: text});
}

function toBounds([west, south, east, north]) {
  return L.latLngBounds([south, west], [north, east]);
}

async function unpack(payload) {
  const bytes = Uint8Array.from(atob(payload), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Response(stream).json();
}

/** [y, x] points from the steps between them. */
function toPoints(steps, unit) {
  const points = [];
  for (let i = 0, x = 0, y = 0; i < steps.length; i += 2) {
    points.push([(y += steps[i + 1]) * unit, (x += steps[i]) * unit]);
  }
  return points;
}

function encloses(rings, {lat, lng}) {
  let inside = false;
  for (const ring of rings) {
    for (let i = 1; i < ring.length; i++) {
      const [y0, x0] = ring[i - 1], [y1, x1] = ring[i];
      if ((y0 > lat) !== (y1 > lat) && lng < x0 + (x1 - x0) * (lat - y0) / (y1 - y0)) {
        inside = !inside;
      }
    }
  }
  return inside;
}

function projection({geographic, region: [west, south, east, north]}) {
  if (geographic) return Math.max(-south, north) > MERCATOR_LIMIT ? L.CRS.EPSG4326 : L.CRS.EPSG3857;
  // Whatever the data's unit, the region is 16 pixels wide at zoom 0.
  const scale = 16 / Math.max(east - west, north - south);
  const transformation = new L.Transformation(scale, -scale * west, -scale, scale * north);
  return L.extend({}, L.CRS.Simple, {transformation});
}

class ForecastMap {
  constructor(figure, data) {
    Object.assign(this, {figure, data});
    this.areas = data.areas.map(({name, at, rings}) => {
      const points = rings.map((ring) => toPoints(ring, data.unit));
      const bounds = L.latLngBounds(points.flat());
      return {name, at: toPoints(at, data.unit)[0], rings: points, bounds};
    });
    figure.hidden = false;
    const frame = figure.querySelector(".map");
    frame.classList.toggle("geographic", data.geographic);
    this.map = L.map(frame, {
      crs: projection(data), zoomSnap: 0, maxZoom: 18, maxBoundsViscosity: 1,
      scrollWheelZoom: false, attributionControl: data.geographic,
    });
    this.map.attributionControl?.setPrefix(false).addAttribution("Natural Earth, GeoNames");
    this.showRegion();
    this.map.setMaxBounds(toBounds(data.view));
    this.addShapes();
    this.addControls();
    this.addPlaceButtons();
    this.tip = frame.appendChild(element("output", "tip"));
    this.tip.hidden = true;
    this.map.on("mousemove click", (event) => this.showTip(event));
    this.map.on("movestart", () => { this.tip.hidden = true; });
    frame.addEventListener("mouseleave", () => { this.tip.hidden = true; });
    // The wheel scrolls the page until the reader has clicked on the map.
    this.map.on("click dragstart", () => this.map.scrollWheelZoom.enable());
    frame.addEventListener("mouseleave", () => this.map.scrollWheelZoom.disable());
    this.map.on("moveend", () => { this.drawLabels(); this.drawScale(); });
    this.redraw();
    this.drawScale();
  }

  control(name) {
    return this.figure.querySelector(`[name=${name}]`);
  }

  showRegion() {
    const region = toBounds(this.data.region), map = this.map;
    map.options.minZoom = -1;
    const zoom = map.getBoundsZoom(region, false, [16, 16]);
    map.options.minZoom = Math.min(zoom, map.getBoundsZoom(toBounds(this.data.view), true));
    map.fitBounds(region, {padding: [8, 8], animate: false});
  }

  addShapes() {
    const {map, data} = this;
    // The street map's tiles, at 200, cover the land and lie under the cells.
    const [below, cells, above] = [150, 300, 400].map((level) => {
      map.createPane(`level${level}`).style.zIndex = level;
      return {renderer: L.canvas({pane: `level${level}`, padding: 0.3}), interactive: false};
    });
    const shapes = (kind) => (data.shapes[kind] ?? []).map((steps) => toPoints(steps, data.unit));
    const line = (color, weight, more) => ({...above, color, weight, fill: false, ...more});
    for (const [kind, fillColor] of [["land", LAND], ["lake", WATER], ["island", LAND]]) {
      const rings = shapes(kind).map((ring) => [ring]);
      const style = {...below, fillColor, fillOpacity: 1, stroke: false, smoothFactor: 0.4};
      if (rings.length) L.polygon(rings, style).addTo(map);
    }
    this.cellStyle = {...cells, fillOpacity: 1, stroke: false, smoothFactor: 0};
    this.cells = L.layerGroup().addTo(map);
    this.labels = L.layerGroup().addTo(map);
    this.outlines = L.layerGroup([
      L.polyline(shapes("coast"), line("#5f7f93", 0.8, {smoothFactor: 0.4})),
      L.polyline(shapes("border"), line("#77706a", 0.8)),
    ]);
    this.areaLines = L.polyline(this.areas.flatMap((area) => area.rings), line("#0072b2", 1.2));
    const radius = data.events.length > 100 ? 2.5 : 3.2;
    const dot = line("#fff", 1, {radius, fill: true, fillColor: "#00796b", fillOpacity: 1});
    this.events = L.layerGroup(data.events.map(([x, y]) => L.circleMarker([y, x], dot)));
    L.rectangle(toBounds(data.region), line("#555f68", 1, {dashArray: "4 4"})).addTo(map);
    for (const {box, watched} of data.places) {
      L.rectangle(toBounds(box), line(watched ? "#7a1fa2" : "#1c2126", 1.6)).addTo(map);
    }
    this.streets = L.tileLayer(TILES, {attribution: TILE_CREDIT, referrerPolicy: "origin"});
  }

  addControls() {
    const {data, map} = this, failure = this.figure.querySelector("[role=status]");
    this.control("layer").append(...data.layers.map(({name}) => new Option(name)));
    this.control("period").append(...data.periods.map((name) => new Option(name)));
    const offered = {
      period: data.periods.length > 1, events: data.events.length, areas: data.areas.length,
      streets: map.options.crs === L.CRS.EPSG3857,
    };
    for (const name in offered) this.control(name).parentElement.hidden = !offered[name];
    this.figure.addEventListener("change", () => this.redraw());
    this.control("reset").addEventListener("click", () => this.showRegion());
    this.streets.on("tileerror", () => { failure.hidden = !map.hasLayer(this.streets); });
    this.streets.on("loading remove", () => { failure.hidden = true; });
    this.scale = element("div", "scale");
    Object.assign(L.control({position: "bottomleft"}), {onAdd: () => this.scale}).addTo(map);
  }

  /** Make the name in each row of the section's tables of places lead to that place. */
  addPlaceButtons() {
    for (const row of this.figure.closest("section").querySelectorAll("tr[data-box]")) {
      const name = [...row.querySelectorAll("td:not(.number)")].pop();
      const button = element("button", "", name.textContent);
      button.title = "Show on the map";
      name.replaceChildren(button);
      button.addEventListener("click", () => {
        const bounds = toBounds(row.dataset.box.split(",").map(Number));
        const maxZoom = this.map.getBoundsZoom(toBounds(this.data.region)) + 2.5;
        this.map.fitBounds(bounds.pad(0.3), {maxZoom, animate: false});
        this.figure.scrollIntoView({block: "nearest"});
      });
    }
  }

  redraw() {
    const on = (name) => this.control(name).checked;
    const layers = [
      [this.streets, on("streets")], [this.outlines, !on("streets")],
      [this.areaLines, on("areas")], [this.events, on("events")],
    ];
    for (const [layer, shown] of layers) shown ? layer.addTo(this.map) : layer.remove();
    this.map.getPane("level300").style.opacity = on("streets") ? 0.65 : 1;
    const layer = this.data.layers[this.control("layer").selectedIndex];
    const period = this.control("period").selectedIndex;
    const scale = layer.scales[Math.min(period, 1)];
    this.drawCells(layer.classes[period], scale.colours);
    this.drawLegend(`${layer.title} · ${this.data.periods[period]}`, scale);
    this.drawLabels();
  }

  /** One shape for each colour, made of each row's runs of cells. */
  drawCells(classes, colours) {
    const {xEdges, yEdges} = this.data, width = xEdges.length - 1, runs = colours.map(() => []);
    for (let row = 0; row + 1 < yEdges.length; row++) {
      for (const run of classes.slice(row * width, (row + 1) * width).matchAll(/(.)\1*/g)) {
        const [west, east] = [xEdges[run.index], xEdges[run.index + run[0].length]];
        const [north, south] = [yEdges[row], yEdges[row + 1]];
        runs[run[1]].push([[[north, west], [north, east], [south, east], [south, west]]]);
      }
    }
    this.cells.clearLayers();
    colours.forEach((fillColor, index) => {
      const style = {...this.cellStyle, fillColor};
      if (runs[index].length) L.polygon(runs[index], style).addTo(this.cells);
    });
  }

  drawLegend(title, {colours, labels}) {
    const entry = (text, kind, colour = "") => {
      const item = element("span", "", text), swatch = element("i", kind);
      swatch.style.background = colour;
      item.prepend(swatch);
      return item;
    };
    const {data} = this, classes = element("div", "classes"), marks = element("div", "marks");
    classes.append(...labels.map((label, index) => entry(label, "", colours[index])));
    const symbols = [
      ["watch list", "watched", data.places.some((place) => place.watched)],
      ["top places", "top", true],
      ["your areas", "area", data.areas.length && this.control("areas").checked],
      [data.eventsLabel, "event", data.events.length && this.control("events").checked],
      ["edge of the forecast", "region", true],
    ];
    marks.append(...symbols.filter((each) => each[2]).map(([text, kind]) => entry(text, kind)));
    this.figure.querySelector(".legend").replaceChildren(element("b", "", title), classes, marks);
  }

  /** Marks, then areas' names, then towns from the largest down, each where it covers no other. */
  drawLabels() {
    const {map, data} = this, size = map.getSize(), frame = L.bounds([0, 0], size);
    const pen = document.createElement("canvas").getContext("2d");
    pen.font = "12px system-ui, sans-serif";
    // The zoom buttons, and the scale and credits.
    const taken = [L.bounds([0, 0], [48, 80]), L.bounds([0, size.y - 30], size)];
    const write = (kind, text, at, width, offsets, margin) => {
      const point = map.latLngToContainerPoint(at);
      for (const offset of offsets) {
        const corner = point.add(offset), box = L.bounds(corner, corner.add([width, LABEL_HEIGHT]));
        const room = L.bounds(box.min.subtract([margin, margin]), box.max.add([margin, margin]));
        if (!frame.contains(box) || taken.some((other) => other.overlaps(room))) continue;
        const html = element("span", "", text);
        Object.assign(html.style, {left: `${offset[0]}px`, top: `${offset[1]}px`});
        const icon = L.divIcon({html, className: `label ${kind}`, iconSize: [0, 0]});
        L.marker(at, {icon, interactive: false, keyboard: false}).addTo(this.labels);
        return taken.push(box);
      }
      return 0;
    };
    this.labels.clearLayers();
    for (const {mark, watched, box: [west, south, east, north]} of data.places) {
      const corners = [
        [[north, east], [0, -16]], [[north, west], [-16, -16]],
        [[south, east], [0, 0]], [[south, west], [-16, 0]],
      ];
      corners.some(([at, offset]) => write(watched ? "watched" : "top", mark, at, 16, [offset], 0));
    }
    for (const {name, at, bounds} of this.control("areas").checked ? this.areas : []) {
      const width = pen.measureText(name).width;
      const room = map.project(bounds.getNorthEast()).x - map.project(bounds.getSouthWest()).x;
      const offsets = [-8, 8, -24].map((down) => [-width / 2, down]);
      if (room > width) write("area", name, at, width, offsets, 3);
    }
    // The street map has its own names.
    let left = this.control("streets").checked ? 0 : size.x * size.y / PIXELS_PER_TOWN + 4;
    const visible = map.getBounds();
    for (const [name, x, y] of data.towns) {
      if (left < 1) break;
      if (!visible.contains([y, x])) continue;
      const width = pen.measureText(name).width;
      if (write("town", name, [y, x], width, [[5, -8], [-width - 5, -8]], 9)) left--;
    }
  }

  /** A bar of a round length, which is true at the middle of the view. */
  drawScale() {
    const {map, data} = this, middle = map.getSize().divideBy(2);
    const ends = [-60, 60].map((x) => map.containerPointToLatLng(middle.add([x, 0])));
    const span = map.distance(...ends) / (data.geographic ? 1000 : 1);
    const power = 10 ** Math.floor(Math.log10(span));
    const length = power * ([5, 2].find((step) => step * power <= span) ?? 1);
    this.scale.style.width = `${120 * length / span}px`;
    const text = length.toLocaleString("en", {maximumSignificantDigits: 1});
    this.scale.textContent = `${text} ${data.geographic ? "km" : "units"}`;
  }

  describe({latlng, containerPoint}) {
    const {data, map} = this, period = this.control("period").selectedIndex;
    const column = data.xEdges.findIndex((x) => x > latlng.lng) - 1;
    const row = data.yEdges.findIndex((y) => y < latlng.lat) - 1;
    if (column < 0 || row < 0) return [];
    const cell = row * (data.xEdges.length - 1) + column;
    const value = (name) => data.texts[name].texts[data.texts[name].index[period][cell]];
    const places = data.places.filter(({box}) => toBounds(box).contains(latlng));
    const areas = this.areas.filter((a) => a.bounds.contains(latlng) && encloses(a.rings, latlng));
    const events = data.events.filter(([x, y]) => this.control("events").checked &&
      map.latLngToContainerPoint([y, x]).distanceTo(containerPoint) <= POINTER_REACH);
    return [
      ...places.map(({mark, name, watched}) =>
        `${watched ? "Watch list" : "Top place"} ${mark}: ${name}`),
      ...areas.map(({name}) => `Area: ${name}`),
      `${this.coordinates(row, column)} · ${data.periods[period]}`,
      `Expected events: ${value("expected")}`,
      ...(data.texts.usual ? [`Usual: ${value("usual")}`] : []),
      `Chance of any: ${value("chance")}`,
      `90% interval: ${value("low")} to ${value("high")}`,
      ...events.slice(-3).reverse().map(([, , text]) => `Event: ${text}`),
      ...(events.length > 3 ? [`and ${events.length - 3} more here`] : []),
    ];
  }

  /** A cell's centre, to a hundredth of its width. */
  coordinates(row, column) {
    const {xEdges, yEdges, geographic} = this.data;
    const decimals = Math.max(2 - Math.ceil(Math.log10(xEdges[1] - xEdges[0])), 0);
    const x = (xEdges[column] + xEdges[column + 1]) / 2, y = (yEdges[row] + yEdges[row + 1]) / 2;
    if (!geographic) return `x = ${x.toFixed(decimals)}, y = ${y.toFixed(decimals)}`;
    const degrees = (value, sides) =>
      `${Math.abs(value).toFixed(decimals)}°${sides[+(value >= 0)]}`;
    return `${degrees(y, "SN")}, ${degrees(L.Util.wrapNum(x, [-180, 180]), "WE")}`;
  }

  showTip(event) {
    const {tip} = this, {x, y} = event.containerPoint, size = this.map.getSize();
    tip.textContent = this.describe(event).join("\n");
    tip.hidden = !tip.textContent;
    const beside = (at, length, room) =>
      Math.max(Math.min(at < room / 2 ? at + 14 : at - 14 - length, room - length), 0);
    tip.style.left = `${beside(x, tip.offsetWidth, size.x)}px`;
    tip.style.top = `${beside(y, tip.offsetHeight, size.y)}px`;
  }
}

for (const figure of document.querySelectorAll("[data-map]")) {
  unpack(figure.dataset.map)
    .then((data) => { figure.forecastMap = new ForecastMap(figure, data); })
    .catch((error) => {
      // The still picture shows in its place.
      figure.hidden = true;
      throw error;
    });
}
