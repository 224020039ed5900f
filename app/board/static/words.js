// Times, durations and states as a dispatcher reads them.

export const STATES = {
  waiting: "free",
  moving: "free, moving",
  responding: "responding",
  on_scene: "on scene",
  transporting: "transporting",
  on_break: "on a break",
  out_of_service: "out of service",
};

export const LIMITS = { urgent_only: "priority 1 only", doubtful: "not answering" };

export const isFree = (unit) => unit.state === "waiting" || unit.state === "moving";
export const couldGo = (unit) => isFree(unit) && !unit.urgent_only && !unit.doubtful;
export const inService = (unit) => unit.state !== "out_of_service";
export const isAmbulance = (unit, chart) => chart.transports[unit.type] !== false;

// A unit's state, or for a free one, what keeps it from going to any call.
export function look(unit) {
  if (!isFree(unit) || couldGo(unit)) return unit.state;
  return unit.doubtful ? "doubtful" : "urgent_only";
}

export const anyOf = (types) => (types.length ? types.join(" or ") : "ambulance");

export function minutes(seconds) {
  const whole = Math.round(seconds);
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}

export function age(seconds) {
  if (seconds < 60) return `${Math.max(0, Math.floor(seconds))} s`;
  if (seconds < 2 * 3600) return `${Math.floor(seconds / 60)} min`;
  if (seconds < 2 * 86400) return `${Math.floor(seconds / 3600)} h`;
  return `${Math.floor(seconds / 86400)} days`;
}

// Formatters for the area's own time zone, whatever the screen's is.
export function localTime(timeZone) {
  const format = (options) => {
    const formatter = new Intl.DateTimeFormat("en-GB", { timeZone, ...options });
    return (seconds) => formatter.format(seconds * 1000);
  };
  try {
    return {
      clock: format({ timeStyle: "medium" }),
      date: format({ weekday: "short", day: "numeric", month: "short", year: "numeric" }),
      day: format({ day: "numeric", month: "short" }),
    };
  } catch {
    const utc = localTime("UTC");
    return { ...utc, date: (seconds) => `${utc.date(seconds)} UTC` };
  }
}
