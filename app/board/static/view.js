// Which part of the area is on screen: a flat projection that can be dragged and zoomed.

import { byId } from "./dom.js";

const METRES_PER_DEGREE = 111195;
const MAX_ZOOM = 40;

export const rem = () => parseFloat(getComputedStyle(document.documentElement).fontSize);

export class View {
  #zoom = 1;
  #shift = [0, 0];

  // `points` are the [lat, lon] to fit, with `marginM` around them.
  constructor(points, marginM, onChange) {
    this.origin = points[0];
    this.onChange = onChange;
    this.element = byId("view");
    const metres = points.map(([lat, lon]) => this.metres(lat, lon));
    const ends = [0, 1].map((axis) => {
      const values = metres.map((point) => point[axis]).sort((a, b) => a - b);
      return [values[0], values.at(-1)];
    });
    this.middle = ends.map(([low, high]) => (low + high) / 2);
    this.extent = ends.map(([low, high]) => 1.04 * (high - low) + 2 * marginM);
    this.#measure();
    this.#listen();
  }

  // East and south of the origin, as the screen's axes run.
  metres(lat, lon) {
    const east = ((lon - this.origin[1] + 540) % 360) - 180;
    const narrowing = Math.cos((this.origin[0] * Math.PI) / 180);
    return [east * narrowing * METRES_PER_DEGREE, (this.origin[0] - lat) * METRES_PER_DEGREE];
  }

  get pixelsPerMetre() {
    return this.#zoom * Math.min(...this.size.map((pixels, axis) => pixels / this.extent[axis]));
  }

  toScreen(metres) {
    const centre = (axis) => this.middle[axis] + this.#shift[axis];
    return metres.map((at, axis) => (at - centre(axis)) * this.pixelsPerMetre + this.size[axis] / 2);
  }

  place({ lat, lon }) {
    return this.toScreen(this.metres(lat, lon));
  }

  #measure() {
    this.size = [this.element.clientWidth || 1, this.element.clientHeight || 1];
  }

  #drag(pixels) {
    this.#shift = this.#shift.map((at, axis) => at - pixels[axis] / this.pixelsPerMetre);
  }

  // The point `offset` pixels from the middle stays where it is.
  #zoomBy(factor, offset = [0, 0]) {
    this.#drag(offset.map((pixels) => -pixels));
    this.#zoom = Math.min(Math.max(this.#zoom * factor, 0.25), MAX_ZOOM);
    this.#drag(offset);
  }

  #listen() {
    const on = (target, type, act) =>
      target.addEventListener(type, (event) => act(event) === false || this.onChange());
    on(byId("zoom-in"), "click", () => this.#zoomBy(1.5));
    on(byId("zoom-out"), "click", () => this.#zoomBy(1 / 1.5));
    on(byId("zoom-fit"), "click", () => ([this.#zoom, this.#shift] = [1, [0, 0]]));
    on(this.element, "pointermove", (e) => e.buttons === 1 && this.#drag([e.movementX, e.movementY]));
    on(this.element, "wheel", (event) => {
      event.preventDefault();
      const { x, y, width, height } = this.element.getBoundingClientRect();
      const offset = [event.clientX - x - width / 2, event.clientY - y - height / 2];
      this.#zoomBy(event.deltaY < 0 ? 1.2 : 1 / 1.2, offset);
    });
    new ResizeObserver(() => {
      this.#measure();
      this.onChange();
    }).observe(this.element);
  }
}
