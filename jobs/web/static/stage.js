// A scan with zoom and pan. Shapes on it are placed in the scan's own pixels.
import { svg } from "./common.js";

const CLICK_PIXELS = 4;

export class Stage {
  /** Given a press and its place, `claim` may return {move, end} and so take over the drag. */
  claim = () => null;
  onzoom = () => {};
  /** The person has moved the scan by so many of its pixels, or clicked at a place on it. */
  onpan = () => {};
  onpick = () => {};
  shapes = svg("g");

  constructor(picture, [width, height]) {
    const image = svg("image", { href: picture, width, height, preserveAspectRatio: "none" });
    this.node = svg("svg", { class: "stage", tabindex: 0 }, image, this.shapes);
    this.whole = [0, 0, width, height];
    this.show(this.whole);
    this.node.addEventListener("wheel", (event) => {
      event.preventDefault();
      this.zoom(Math.exp(event.deltaY * (event.deltaMode ? 0.05 : 0.002)), this.placeOf(event));
    }, { passive: false });
    this.node.addEventListener("pointerdown", (event) => event.button === 0 && this.press(event));
    this.node.addEventListener("keydown", (event) => this.key(event));
  }

  get pixel() {
    return 1 / (this.node.getScreenCTM()?.a || 1);
  }

  show(view) {
    this.view = view;
    this.node.setAttribute("viewBox", view.join(" "));
  }

  placeOf({ clientX, clientY }) {
    return new DOMPoint(clientX, clientY).matrixTransform(this.node.getScreenCTM().inverse());
  }

  zoom(factor, centre) {
    const [x, y, width, height] = this.view;
    if (width * factor < 40 || width * factor > 3 * this.whole[2]) return;
    const at = centre ?? { x: x + width / 2, y: y + height / 2 };
    this.show([at.x + (x - at.x) * factor, at.y + (y - at.y) * factor, width * factor, height * factor]);
    this.onzoom();
  }

  pan(dx, dy) {
    this.show([this.view[0] + dx, this.view[1] + dy, ...this.view.slice(2)]);
  }

  drag(dx, dy) {
    this.pan(dx, dy);
    this.onpan(dx, dy);
  }

  key(event) {
    const step = this.view[2] / 10;
    const action = {
      "+": () => this.zoom(0.7), "=": () => this.zoom(0.7), "-": () => this.zoom(1.4),
      0: () => { this.show(this.whole); this.onzoom(); },
      ArrowLeft: () => this.drag(-step, 0), ArrowRight: () => this.drag(step, 0),
      ArrowUp: () => this.drag(0, -step), ArrowDown: () => this.drag(0, step),
    }[event.key];
    if (action && !event.ctrlKey && !event.metaKey) {
      event.preventDefault();
      action();
    }
  }

  press(down) {
    const start = this.placeOf(down), drag = this.claim(down, start), over = new AbortController();
    let moved = false;
    addEventListener("pointermove", (event) => {
      moved ||= Math.hypot(event.clientX - down.clientX, event.clientY - down.clientY) > CLICK_PIXELS;
      const now = this.placeOf(event);
      if (moved) drag ? drag.move(now) : this.drag(start.x - now.x, start.y - now.y);
    }, { signal: over.signal });
    addEventListener("pointerup", () => {
      over.abort();
      if (moved) return drag?.end();
      down.target.dispatchEvent(new Event("pick"));
      this.onpick(start);
    }, { signal: over.signal });
  }
}

export function boxShape([x, y, width, height], attributes, ...children) {
  return svg("rect", { x, y, width, height, ...attributes }, ...children);
}

export function readingShape([x, y, , height], { text, status }) {
  const size = 0.42 * Math.min(height, 120);
  return svg("text", { x: x + 2, y: y + 0.85 * size, "font-size": size, class: status }, text);
}
