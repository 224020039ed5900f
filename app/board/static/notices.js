// Notices: advice to act on, alarms, echoes of what the dispatcher chose, and the rest.

import { isAlarm } from "./calls.js";
import { bold, byId, detail, html, row, show, tag } from "./dom.js";
import { isFree } from "./words.js";

const RECENT_S = 900;

// Advice that still stands, and alarms that still sound, stay on top.
export function showNotices(frame, chart, when) {
  const rows = frame.notices.map((notice, i) => {
    const replaced = frame.notices.slice(0, i).some((later) => repeats(later, notice));
    const kind = replaced ? "old" : standing(notice, frame, chart);
    return [kind, html("li", kind, row(...heading(notice, kind), when(notice.time, frame.time)), detail(notice.message))];
  });
  const onTop = ([kind]) => kind === "flag advice" || kind === "flag alarm";
  rows.sort((a, b) => onTop(b) - onTop(a));
  show(byId("notices"), rows.map(([, element]) => element));
}

const isEcho = (notice) => notice.cause === "override";

function repeats(later, notice) {
  const same = later.kind === notice.kind && later.incident_id === notice.incident_id;
  return same && (later.level > notice.level || (notice.advised && later.unit_id === notice.unit_id));
}

function standing(notice, frame, chart) {
  const call = frame.calls.find((open) => open.id === notice.incident_id);
  const unit = frame.units.find((each) => each.id === notice.unit_id);
  const recent = frame.time - notice.time < RECENT_S;
  const onItsWay = unit?.state === "responding" && unit.incident_id === notice.incident_id;
  if (isEcho(notice)) return "old";
  if (notice.level > 1 && call) return isAlarm(call) ? "flag alarm" : "old";
  if (notice.advised && !chart.shadow) {
    const undone = notice.incident_id ? onItsWay && (unit.unconfirmed || chart.span || chart.simulated_units) : unit && isFree(unit);
    return recent && undone ? "flag advice" : "old";
  }
  const over = { stand_down: !onItsWay, waiting: !call || call.unit_id, need_open: !call?.unmet.length };
  return recent && !over[notice.kind] ? "flag" : "old";
}

function heading(notice, kind) {
  if (isEcho(notice)) return [bold("Dispatcher's choice")];
  const words = notice.kind[0].toUpperCase() + notice.kind.slice(1).replaceAll("_", " ");
  const spent = kind === "old" ? " spent" : "";
  if (notice.advised) {
    return [tag(`advice${spent}`, "Advice"), bold(notice.incident_id ? `Send ${notice.unit_id}` : words)];
  }
  return [notice.level > 1 && tag(`alarm${spent}`, `Alarm ${notice.level}`), bold(words)];
}
