// The figures and lists around the map.

import { isShort, priority, showCalls } from "./calls.js";
import { bold, byId, detail, html, row, show, span } from "./dom.js";
import { showFleet } from "./fleet.js";
import { showNotices } from "./notices.js";
import { age, couldGo, inService, isAmbulance, localTime, minutes } from "./words.js";

const MOVES = { move_up: "move-up", to_base: "to base", to_break: "for a break" };

export function panels(chart) {
  const { clock, date, day } = localTime(chart.timezone);
  const stations = chart.sites.filter((site) => site.kind === "station");
  const stationNames = new Map(stations.map((site) => [site.site_id, site.name]));
  byId("covered-label").textContent = `Demand within ${minutes(chart.target_s)}`;
  if (Object.values(chart.transports).includes(false)) byId("free-label").textContent = "Ambulances free";
  if (chart.shadow) {
    byId("decisions-title").textContent = "Sirenflow would have sent";
    byId("moves-title").textContent = "Sirenflow would have moved";
  }

  const when = (time, now) =>
    span(day(time) === day(now) ? clock(time) : `${day(time)} ${clock(time).slice(0, 5)}`);

  function option(other) {
    const gain = Math.round(other.gain_s ?? 0);
    const worth = gain ? `, ${gain > 0 ? "saves" : "costs"} ${Math.abs(gain)} s` : "";
    return span(`${other.unit_id} ${minutes(other.eta_s)}${worth}`);
  }

  function decision(made, now) {
    const others = made.alternatives.filter((other) => other.unit_id !== made.unit_id);
    const sent = bold([`${made.unit_id} in ${minutes(made.eta_s)}`, ...made.also].join(" + "));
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
      row(bold(`${made.unit_id} → ${where}`), MOVES[made.kind] && span(MOVES[made.kind]), when(made.time, now)),
      detail(made.reason),
    );
  }

  function feed({ name, age_s, late }) {
    if (age_s === null) return html("li", "never", name, bold("never"));
    return html("li", late ? "late" : "", name, bold(age(age_s) + (late ? " ▲ late" : "")));
  }

  return (frame) => {
    const units = new Map(frame.units.map((unit) => [unit.id, unit]));
    byId("clock").textContent = clock(frame.time);
    byId("date").textContent = date(frame.time);
    figures(frame, chart);
    showCalls(frame, chart);
    showFleet(frame, chart);
    showNotices(frame, chart, when);
    show(byId("decisions"), frame.decisions.map((made) => decision(made, frame.time)));
    show(byId("moves"), frame.moves.map((made) => move(made, frame, units)));
    show(byId("feeds"), frame.feeds.map(feed));
  };
}

function figures({ units, calls, coverage, cover }, chart) {
  const put = (id, text, bad = false) => {
    byId(id).textContent = text;
    byId(id).classList.toggle("bad", bad);
  };
  const ambulances = units.filter((unit) => inService(unit) && isAmbulance(unit, chart));
  const free = ambulances.filter(couldGo).length;
  const short = calls.filter(isShort).length;
  put("free", `${free} of ${ambulances.length}`, free === 0);
  put("open", calls.length);
  put("unserved", short, short > 0);
  put("covered", cover ? `${Math.round(100 * cover.covered_share)}%` : "–");
  put("expected", coverage ? coverage.calls_per_h.toFixed(1) : "–");
}
