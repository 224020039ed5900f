// Starts the page, and says plainly whether what it shows is current.

import { byId } from "./dom.js";
import { map } from "./map.js";
import { panels } from "./panels.js";
import { follow, get, pause, play } from "./sources.js";
import { anyOf } from "./words.js";

function setStatus(connection, alarm, lost) {
  byId("connection").textContent = connection;
  if (byId("alarm").textContent !== (alarm ?? "")) byId("alarm").textContent = alarm;
  byId("alarm").hidden = !alarm;
  document.body.classList.toggle("lost", lost);
}

function onLost(cause) {
  const words = "Connection lost. This picture is out of date. Trying again…";
  setStatus("✕ No connection", cause ? `${words} (${cause})` : words, true);
}

async function load() {
  for (;;) {
    try {
      return await get("chart");
    } catch (error) {
      setStatus("✕ No connection", `The board cannot be loaded. ${error.message}`, true);
      await pause(2000);
    }
  }
}

function nameArea(chart, areas) {
  document.title = `${chart.area_id}${chart.generated ? " (generated)" : ""} · Sirenflow`;
  byId("area").textContent = chart.area_id;
  byId("generated").hidden = !chart.generated;
  byId("simulated").hidden = !chart.simulated_units;
  byId("shadow").hidden = !chart.shadow;
  if (areas.length === 1) return;
  const menu = byId("areas");
  menu.append(...areas.map((id) => new Option(id, id, false, id === chart.area_id)));
  menu.onchange = () => (location.search = new URLSearchParams({ area: menu.value }));
  [menu.hidden, byId("area").hidden] = [false, true];
}

const { chart, areas } = await load();
nameArea(chart, areas);
const parts = [panels(chart), map(chart)];

// The figure and the hatching are those of the types chosen in the menu.
function draw(frame) {
  const [menu, covers] = [byId("cover"), frame.coverage?.covers ?? []];
  if (covers.length > 1 && !menu.length) {
    menu.append(...covers.map((cover) => new Option(anyOf(cover.types))));
    menu.hidden = false;
  }
  menu.onchange = () => draw(frame);
  for (const part of parts) part({ ...frame, cover: covers[Math.max(menu.selectedIndex, 0)] });
}

function onFrame(frame) {
  draw(frame);
  const live = frame.alarm ? "▲ Not current" : "● Live";
  setStatus(chart.span ? "Playback" : live, frame.alarm, false);
}

(chart.span ? play : follow)(chart, onFrame, onLost);
