// The open calls: who is on each, what it still needs, and its alarm.

import { bold, byId, detail, html, row, show, span, tag } from "./dom.js";
import { STATES, age, anyOf } from "./words.js";

// A first alarm only says that the call is waiting, which its row already does.
export const isAlarm = (call) => call.alarms > 1;
export const isShort = (call) => !call.unit_id || call.unmet.length > 0;
export const priority = (level) => html("span", level === 1 ? "priority first" : "priority", `P${level}`);

export function showCalls(frame, chart) {
  const calls = [...frame.calls].sort(byNeed);
  show(byId("calls"), calls.map((call) => callRow(call, frame, chart)));
  banner(calls.filter(isAlarm));
}

function callRow(call, frame, chart) {
  const alarm = isAlarm(call) && tag("alarm", `Alarm ${call.alarms}`);
  const head = row(priority(call.priority), bold(call.id), alarm, span(age(frame.time - call.time)));
  const lines = call.unit_id ? unitsOn(call, frame) : [detail(waiting(call, frame, chart))];
  const needs = call.unmet.filter((types) => types.length || call.unit_id);
  if (needs.length) lines.push(html("p", "detail need", `Still needs: ${needs.map(anyOf).join("; ")}`));
  if (call.lat === null) lines.push(html("p", "detail need", "It has no location"));
  return html("li", alarm ? "flag alarm" : isShort(call) ? "flag" : "", head, ...lines);
}

function unitsOn(call, { units }) {
  const there = units.filter((unit) => unit.incident_id === call.id).map((unit) => unit.id);
  return [...new Set([call.unit_id, ...call.also, ...there])].map((id) => {
    const unit = units.find((other) => other.id === id);
    const name = unit?.type ? `${id} (${unit.type})` : id;
    const advised = !there.includes(id) || unit.unconfirmed;
    return detail(`${name} ${advised ? "advised, not yet confirmed" : STATES[unit.state]}`);
  });
}

function waiting(call, frame, chart) {
  const decision = chart.shadow && frame.decisions.find((made) => made.incident_id === call.id);
  if (decision) return `No unit sent yet. Sirenflow would send ${decision.unit_id}`;
  return frame.unseen.includes(call.id) ? "New, not yet decided" : "Waiting for a unit";
}

// Alarms come first, then calls that lack a unit, in the queue's order. The rest are newest first.
function byNeed(a, b) {
  const rank = (call) => (isAlarm(call) ? 0 : isShort(call) ? 1 : 2);
  if (rank(a) !== rank(b)) return rank(a) - rank(b);
  return rank(a) === 2 ? b.time - a.time : a.priority - b.priority || a.time - b.time;
}

// Its text changes only with an alarm, so that a screen reader says each once.
function banner([worst, ...others]) {
  const element = byId("call-alarm");
  const more = others.length ? `, nor ${others.length} more` : "";
  const text = worst ? `Alarm ${worst.alarms}: no ambulance has taken priority ${worst.priority} call ${worst.id}${more}.` : "";
  if (element.textContent !== text) element.textContent = text;
  element.hidden = !worst;
  element.classList.toggle("loud", [worst, ...others].some((call) => call?.alarms > 2));
}
