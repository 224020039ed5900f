// Where frames come from: a stream when live, and the slider in a playback.

import { byId } from "./dom.js";

const SILENT_MS = 4000;
const RETRY_MS = 1000;
const STEP_MS = 100;

// Built without the page's own address, which may hold a password that fetch would refuse.
function address(name, query = {}) {
  const area = new URLSearchParams(location.search).get("area") ?? "";
  const folder = location.origin + location.pathname.replace(/[^/]*$/, "");
  return `${folder}data/${name}?${new URLSearchParams({ area, ...query })}`;
}

export async function get(name, query) {
  const response = await fetch(address(name, query), { signal: AbortSignal.timeout(30000) });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

export const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

// The server sends a frame every second at least, so silence means a dead connection too.
// A restarted server may have other stations or cells; then the page starts afresh.
export function follow(chart, onFrame, onLost) {
  const stream = new EventSource(address("stream"));
  let watchdog = setTimeout(retry, SILENT_MS);

  async function retry() {
    clearTimeout(watchdog);
    stream.close();
    onLost();
    await pause(RETRY_MS);
    const fresh = await get("chart").catch(() => null);
    if (!fresh) retry();
    else if (JSON.stringify(fresh.chart) === JSON.stringify(chart)) follow(chart, onFrame, onLost);
    else location.reload();
  }

  stream.onerror = retry;
  stream.onmessage = (event) => {
    clearTimeout(watchdog);
    onFrame(JSON.parse(event.data));
    watchdog = setTimeout(retry, SILENT_MS);
  };
}

// One request at a time: a dragged slider skips the moments that it passes.
export async function play({ span: [first, last] }, onFrame, onLost) {
  const [slider, button] = [byId("slider"), byId("play")];
  Object.assign(slider, { min: Math.floor(first), max: Math.ceil(last) });
  slider.value = Number(location.hash.slice(1)) || first;
  let [at, shown, playing, before] = [slider.valueAsNumber, null, false, performance.now()];
  const setPlaying = (wanted) => {
    playing = wanted;
    button.textContent = playing ? "Pause" : "Play";
    if (!playing) history.replaceState(null, "", `#${slider.value}`);
  };
  byId("player").hidden = false;
  onhashchange = () => {
    if (playing || !Number(location.hash.slice(1))) return;
    slider.value = location.hash.slice(1);
    slider.oninput();
  };
  slider.oninput = () => (at = slider.valueAsNumber);
  slider.onchange = () => setPlaying(playing);
  slider.onkeydown = (event) => {
    const way = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!way) return;
    event.preventDefault();
    slider.value = at + 60 * way;
    slider.oninput();
    slider.onchange();
  };
  button.onclick = () => {
    if (at >= last) at = first;
    setPlaying(!playing);
  };

  for (;;) {
    const now = performance.now();
    if (playing) {
      slider.value = at = Math.min(at + (byId("speed").value * (now - before)) / 1000, last);
      if (at === last) setPlaying(false);
    }
    before = now;
    if (at !== shown) {
      shown = at;
      await get("frame", { at }).then(onFrame, (error) => {
        shown = null;
        onLost(error.message);
        return pause(RETRY_MS);
      });
    }
    await pause(STEP_MS - (performance.now() - now));
  }
}
