// The figures and lists around the map.

import { byId, html, show } from "./dom.js";
import { STATES, age, isFree, localTime, minutes } from "./words.js";

const RECENT_S = 900;

const row = (...cells) => html("div", "row", ...cells);
const span = (text) => html("span", "", text);
const bold = (text) => html("b", "", text);
const detail = (text) => html("p", "detail", text);
const priority = (level) => html("span", level === 1 ? "priority first" : "priority", `P${level}`);

export function panels(chart) {
  const { clock, date, day } = localTime(chart.timezone);
  const stations = chart.sites.filter((site) => site.kind === "station");
  const stationNames = new Map(stations.map((site) => [site.site_id, site.name]));
  byId("covered-label").textContent = `Demand within ${minutes(chart.target_s)}`;

  const when = (time, now) =>
    span(day(time) === day(now) ? clock(time) : `${day(time)} ${clock(time).slice(0, 5)}`);

  function call(open, frame, units) {
    const unit = units.get(open.unit_id);
    let status = "Waiting for a unit";
    if (unit?.incident_id === open.id) status = `${unit.id} ${STATES[unit.state]}`;
    else if (open.unit_id) status = `${open.unit_id} recommended`;
    else if (frame.unseen.includes(open.id)) status = "New, not yet decided";
    if (open.lat === null) status += ", no location";
    const head = row(priority(open.priority), bold(open.id), span(age(frame.time - open.time)));
    return html("li", open.unit_id ? "" : "flag", head, detail(status));
  }

  function option(other) {
    const gain = Math.round(other.gain_s ?? 0);
    const worth = gain ? `, ${gain > 0 ? "saves" : "costs"} ${Math.abs(gain)} s` : "";
    return span(`${other.unit_id} ${minutes(other.eta_s)}${worth}`);
  }

  function decision(made, now) {
    const others = made.alternatives.filter((other) => other.unit_id !== made.unit_id);
    const sent = bold(`${made.unit_id} in ${minutes(made.eta_s)}`);
    return html(
      "li",
      made.unit_id !== made.nearest_unit_id || made.method === "fallback" ? "flag" : "",
      row(priority(made.priority), sent, span(made.incident_id), when(made.decided_at, now)),
      detail(made.reason),
      others.length && html("p", "options", ...others.map(option)),
    );
  }

  function move(made, frame, units) {
    const [unit, now] = [units.get(made.unit_id), frame.time];
    const since = (other) => other.unit_id === made.unit_id && (other.decided_at ?? other.time) > made.time;
    const overtaken = frame.moves.some(since) || frame.decisions.some(since);
    const underWay = !overtaken && unit?.state === "moving" && unit.station_id === made.station_id;
    const where = stationNames.get(made.station_id) ?? made.station_id;
    const isMoveUp = made.kind === "move_up";
    return html(
      "li",
      underWay ? (isMoveUp ? "flag" : "") : "old",
      row(bold(`${made.unit_id} → ${where}`), isMoveUp && span("move-up"), when(made.time, now)),
      detail(made.reason),
    );
  }

  function notice(raised, now) {
    const title = raised.kind[0].toUpperCase() + raised.kind.slice(1).replaceAll("_", " ");
    const head = row(bold(title), when(raised.time, now));
    return html("li", now - raised.time < RECENT_S ? "flag" : "old", head, detail(raised.message));
  }

  function feed({ name, age_s, late }) {
    if (age_s === null) return html("li", "never", name, bold("never"));
    return html("li", late ? "late" : "", name, bold(age(age_s) + (late ? " ▲ late" : "")));
  }

  return (frame) => {
    const units = new Map(frame.units.map((unit) => [unit.id, unit]));
    byId("clock").textContent = clock(frame.time);
    byId("date").textContent = date(frame.time);
    figures(frame);
    show(byId("calls"), [...frame.calls].sort(byNeed).map((open) => call(open, frame, units)));
    show(byId("decisions"), frame.decisions.map((made) => decision(made, frame.time)));
    show(byId("moves"), frame.moves.map((made) => move(made, frame, units)));
    show(byId("notices"), frame.notices.map((raised) => notice(raised, frame.time)));
    show(byId("feeds"), frame.feeds.map(feed));
  };
}

// Calls without a unit come first, in the queue's order. The rest are newest first.
function byNeed(a, b) {
  if (!a.unit_id !== !b.unit_id) return a.unit_id ? 1 : -1;
  return a.unit_id ? b.time - a.time : a.priority - b.priority || a.time - b.time;
}

function figures({ units, calls, cover }) {
  const put = (id, text, bad = false) => {
    byId(id).textContent = text;
    byId(id).classList.toggle("bad", bad);
  };
  const free = units.filter(isFree).length;
  const inService = units.filter((unit) => unit.state !== "out_of_service").length;
  const unserved = calls.filter((call) => !call.unit_id).length;
  put("free", `${free} of ${inService}`, free === 0);
  put("open", calls.length);
  put("unserved", unserved, unserved > 0);
  put("covered", cover ? `${Math.round(100 * cover.covered_share)}%` : "–");
  put("expected", cover ? cover.calls_per_h.toFixed(1) : "–");
}
