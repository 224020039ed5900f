// The fleet by type, and each unit that is limited in what it may take.

import { bold, byId, html, icon, row, show, span } from "./dom.js";
import { age, couldGo, inService, isFree, look } from "./words.js";

export function showFleet(frame, chart) {
  const units = frame.units.filter(inService);
  const types = [...new Set([...Object.keys(chart.transports), ...units.map((unit) => unit.type)])];
  const counts = types.map((type) => {
    const own = units.filter((unit) => unit.type === type);
    const free = own.filter(couldGo).length;
    return html("span", own.length && !free ? "none" : "", `${type ?? "no type"} `, bold(`${free} of ${own.length}`));
  });
  show(byId("types"), types.some(Boolean) ? counts : []);
  const limited = units.map((unit) => [unit, limit(unit, chart)]).filter(([, words]) => words);
  limited.sort(([a], [b]) => b.doubtful - a.doubtful || (b.state === "on_break") - (a.state === "on_break"));
  show(byId("crews"), limited.map(([unit, words]) => crewRow(unit, words)));
}

function crewRow(unit, words) {
  const name = [bold(unit.id), unit.type && html("span", "type", unit.type)];
  return html("li", unit.doubtful ? "flag" : "", row(icon(look(unit)), ...name, span(words)));
}

function limit(unit, chart) {
  if (unit.doubtful) return "not answering";
  if (unit.state === "on_break") {
    return unit.break_left_s > 1 ? `on a break, ${age(unit.break_left_s)} left` : "on a break";
  }
  if (unit.off_in_s === 0) return "past the end of its shift";
  if (unit.off_in_s !== null && unit.off_in_s <= chart.end_of_shift_s) return `shift ends in ${age(unit.off_in_s)}`;
  return unit.urgent_only && isFree(unit) ? "kept for its break" : null;
}
