// The map's canvas: demand, roads and coverage gaps.

import { byId } from "./dom.js";
import { rem } from "./view.js";

const DEMAND_SHADES = ["#0e1721", "#14222f", "#1c3145", "#28455f", "#395b7b", "#4d7396"];
const ROAD_COLOURS = ["rgb(190 210 230 / 0.13)", "rgb(190 210 230 / 0.36)"];
const GAP_COLOUR = "rgb(240 228 66 / 0.4)";
const GAP_EDGE = "rgb(240 228 66 / 0.6)";

export class Ground {
  #roadLayer = document.createElement("canvas");
  #drawn = null;

  constructor(chart, view) {
    this.view = view;
    this.cellM = chart.cell_m;
    this.cells = chart.cell_lat.map((lat, i) => view.metres(lat, chart.cell_lon[i]));
    this.roads = [new Path2D(), new Path2D()];
    for (const [major, lats, lons] of chart.roads) {
      const path = this.roads[Number(major)];
      lats.forEach((lat, i) => path[i ? "lineTo" : "moveTo"](...view.metres(lat, lons[i])));
    }
  }

  // Roads are the costly part, so they are drawn only when the view changes.
  reframe() {
    const [canvas, { view }] = [byId("ground"), this];
    for (const layer of [canvas, this.#roadLayer]) {
      [layer.width, layer.height] = view.size.map((pixels) => Math.ceil(pixels * devicePixelRatio));
    }
    const pen = this.#roadLayer.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.translate(...view.toScreen([0, 0]));
    pen.scale(view.pixelsPerMetre, view.pixelsPerMetre);
    this.roads.forEach((path, major) => {
      pen.strokeStyle = ROAD_COLOURS[major];
      pen.lineWidth = (rem() * (major ? 0.1 : 0.06)) / view.pixelsPerMetre;
      pen.stroke(path);
    });
    this.#drawn = null;
  }

  draw(demand = "", gaps = "") {
    if (this.#drawn === demand + gaps) return;
    this.#drawn = demand + gaps;
    const pen = byId("ground").getContext("2d");
    pen.clearRect(0, 0, pen.canvas.width, pen.canvas.height);
    // From the top layer down, so that the lines between gap cells can be rubbed out first.
    const gapCells = this.#squares((cell) => gaps[cell] === "1");
    pen.globalCompositeOperation = "source-over";
    [pen.strokeStyle, pen.lineWidth] = [GAP_EDGE, 0.2 * rem() * devicePixelRatio];
    pen.stroke(gapCells);
    pen.globalCompositeOperation = "destination-out";
    pen.fillStyle = "black";
    pen.fill(gapCells);
    pen.globalCompositeOperation = "destination-over";
    pen.fillStyle = pen.createPattern(hatching(), "repeat");
    pen.fill(gapCells);
    pen.drawImage(this.#roadLayer, 0, 0);
    DEMAND_SHADES.forEach((shade, level) => {
      pen.fillStyle = shade;
      pen.fill(this.#squares((cell) => Number(demand[cell] ?? 0) === level));
    });
  }

  #squares(wanted) {
    const path = new Path2D();
    const side = 1.02 * this.cellM * this.view.pixelsPerMetre * devicePixelRatio;
    this.cells.forEach((metres, cell) => {
      if (!wanted(cell)) return;
      const [x, y] = this.view.toScreen(metres).map((at) => at * devicePixelRatio - side / 2);
      path.rect(x, y, side, side);
    });
    return path;
  }
}

function hatching() {
  const tile = document.createElement("canvas");
  const side = (tile.width = tile.height = Math.round(0.6 * rem() * devicePixelRatio));
  const pen = tile.getContext("2d");
  pen.strokeStyle = GAP_COLOUR;
  pen.lineWidth = side / 9;
  for (const x of [-side, 0, side]) {
    pen.moveTo(x, side);
    pen.lineTo(x + side, 0);
  }
  pen.stroke();
  return tile;
}
