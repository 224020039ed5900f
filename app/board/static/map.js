// The map's marks: stations, calls and units, with a shape for each state.

import { isShort } from "./calls.js";
import { byId, html, icon, shape, show, svg } from "./dom.js";
import { Ground } from "./ground.js";
import { View, rem } from "./view.js";
import { LIMITS, STATES, inService, isAmbulance, isFree, look, minutes } from "./words.js";

const MAX_STACK = 8;
const UNIT_WIDTH = 3.2; // in marks: a shape and a short name
const TYPE_CHARS = 8;
const TYPE_CHAR_WIDTH = 0.4;

const label = (x, y, ...text) => svg("text", { x, y }, ...text);

export function map(chart) {
  const cells = chart.cell_lat.map((lat, i) => [lat, chart.cell_lon[i]]);
  const stations = new Map(
    chart.sites.filter((site) => site.kind === "station").map((site) => [site.site_id, site]),
  );
  const view = new View(framed(cells, chart.sites), chart.cell_m, reframe);
  const ground = new Ground(chart, view);
  const apartM = spacing([...stations.values()].map((site) => view.metres(site.lat, site.lon)));
  const typed = Object.keys(chart.transports).length > 1;
  let latest = null;
  let markSize = rem();
  legend(chart);

  function mark(classes, [x, y], title, ...parts) {
    const transform = `translate(${x.toFixed(1)} ${y.toFixed(1)}) scale(${markSize})`;
    return svg("g", { class: classes, transform }, svg("title", {}, title), ...parts);
  }

  function siteMark(site) {
    const name = label(0, 1.35, site.name);
    return mark(site.kind, view.place(site), site.name, shape(site.kind), name);
  }

  // Calls are drawn last, so that nothing hides one. One out of view is held at the edge.
  // One whose patient has left for hospital is dimmed.
  function callMark(call, units) {
    const exact = view.place(call);
    const at = exact.map((x, axis) => Math.min(Math.max(x, markSize), view.size[axis] - markSize));
    const beyond = at.some((x, axis) => x !== exact[axis]) && svg("circle", { r: 1, class: "beyond" });
    const ring = isShort(call) && svg("circle", { r: 1.3 });
    const parts = [ring, beyond, shape("call"), label(0, 0.3, String(call.priority))];
    const crew = units.filter((unit) => unit.incident_id === call.id);
    const left = !ring && crew.length && crew.every((unit) => unit.state === "transporting");
    return mark(`call${call.priority === 1 ? " first" : ""}${left ? " left" : ""}`, at, call.id, ...parts);
  }

  // A unit on scene stands beside its call. One that would hide another moves up, on a thread to
  // where it is. Free units are placed first, so a busy one never pushes them aside.
  function unitMarks(units) {
    const taken = [];
    const packed = byId("marks").classList.contains("packed");
    const hides = (x, y, width) =>
      taken.some((at) => x < at[0] + at[2] && at[0] < x + width && Math.abs(at[1] - y) < 0.9 * markSize);
    return [...units.filter(isFree), ...units.filter((unit) => !isFree(unit))].map((unit) => {
      const exact = view.place(unit);
      const type = typed && unit.type ? ` ${unit.type.slice(0, TYPE_CHARS)}` : "";
      const width = markSize * (packed ? 1.2 : UNIT_WIDTH + TYPE_CHAR_WIDTH * type.length);
      let [x, y] = exact;
      if (unit.state === "on_scene") x += 1.3 * markSize;
      for (let step = 0; step < MAX_STACK && hides(x, y, width); step++) y -= 1.1 * markSize;
      taken.push([x, y, width]);
      const title = [unit.id, unit.type, STATES[unit.state], LIMITS[look(unit)]].filter(Boolean).join(", ");
      const back = [exact[0] - x, exact[1] - y].map((pixels) => (pixels / markSize).toFixed(1));
      const thread = y !== exact[1] && svg("path", { class: "thread", d: `M0 0L${back}` });
      const name = label(0.75, 0.3, unit.id, type && svg("tspan", {}, type));
      const classes = isAmbulance(unit, chart) ? look(unit) : `${look(unit)} responder`;
      return mark(classes, [x, y], title, thread, shape(look(unit)), name);
    });
  }

  function link(unit, calls) {
    const goal = {
      moving: stations.get(unit.station_id),
      responding: calls.find((call) => call.id === unit.incident_id),
    }[unit.state];
    if (!goal) return [];
    const [[x1, y1], [x2, y2]] = [view.place(unit), view.place(goal)];
    return [svg("line", { class: unit.state, x1, y1, x2, y2 })];
  }

  function draw(frame) {
    latest = frame;
    ground.draw(frame?.coverage?.demand, frame?.cover?.gaps);
    if (!frame) return;
    const calls = frame.calls.filter((call) => call.lat !== null);
    const units = onDuty(frame.units).filter((unit) => unit.lat !== null);
    show(byId("link-marks"), units.flatMap((unit) => link(unit, calls)));
    show(byId("call-marks"), calls.map((call) => callMark(call, units)));
    show(byId("unit-marks"), unitMarks(units));
  }

  function reframe() {
    const apartRem = (apartM * view.pixelsPerMetre) / rem();
    markSize = rem() * Math.min(Math.max(apartRem / 4, 0.6), 1);
    byId("marks").classList.toggle("crowded", apartRem < 3.5);
    byId("marks").classList.toggle("packed", apartRem < 2.4 && stations.size > 40);
    ground.reframe();
    scaleBar(view.pixelsPerMetre);
    show(byId("site-marks"), chart.sites.map(siteMark));
    draw(latest);
  }

  reframe();
  return draw;
}

// Where shifts are known, a unit between two of them is left off the map.
function onDuty(units) {
  const rostered = units.some((unit) => unit.off_in_s !== null);
  return units.filter((unit) => inService(unit) || !rostered || unit.off_in_s > 0);
}

// The sites, and all but the farthest cells: one stray call must not shrink the map.
function framed(cells, sites) {
  const inner = [0, 1].map((axis) => {
    const values = cells.map((cell) => cell[axis]).sort((a, b) => a - b);
    const trim = Math.floor(values.length / 50);
    return [values[trim], values.at(-1 - trim)];
  });
  const corners = [0, 1].map((end) => [inner[0][end], inner[1][end]]);
  return [...corners, ...sites.map((site) => [site.lat, site.lon])];
}

// The median distance from a point to its nearest neighbour, from a sample.
function spacing(points) {
  const every = Math.ceil(points.length / 100);
  const nearest = ([x, y]) => Math.min(...points.map((p) => Math.hypot(p[0] - x, p[1] - y) || Infinity));
  const sample = points.filter((_, i) => i % every === 0).map(nearest);
  return sample.sort((a, b) => a - b)[sample.length >> 1];
}

function scaleBar(pixelsPerMetre) {
  const longest = (8 * rem()) / pixelsPerMetre;
  const power = 10 ** Math.floor(Math.log10(longest));
  const metres = power * [5, 2, 1].find((step) => step * power <= longest);
  byId("scale").textContent = metres < 1000 ? `${metres} m` : `${metres / 1000} km`;
  byId("scale").style.width = `${metres * pixelsPerMetre}px`;
}

function legend(chart) {
  const responders = Object.values(chart.transports).includes(false);
  const siteKinds = [...new Set(chart.sites.map((site) => site.kind))];
  const gap = `no free unit within ${minutes(chart.target_s)} (${chart.coverage_method})`;
  const entries = [
    ...Object.entries({ ...STATES, ...LIMITS }).map(([state, words]) => [icon(state), words]),
    ...(responders ? [[icon("waiting", "waiting responder"), "free, cannot transport"]] : []),
    [icon("call", "call first"), "call, with its priority"],
    ...siteKinds.map((kind) => [icon(kind), kind]),
    [html("span", "swatch demand"), "demand this hour"],
    [html("span", "swatch gap"), gap],
  ];
  show(byId("legend"), entries.map((parts) => html("li", "", ...parts)));
}
