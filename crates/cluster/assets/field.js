// @ts-check
// The drawing: nodes and links as SVG, and moving messages on a canvas above them.

import { byId, find, svg } from "./dom.js";

/**
 * @typedef {import("./api.js").Field} Field
 * @typedef {import("./api.js").Role} Role
 * @typedef {import("./api.js").State} State
 * @typedef {import("./api.js").Traffic} Traffic
 */

/** Five stops of the viridis scale, which stays in order for colour-blind eyes; the best is dark. */
export const RAMP = [[253, 231, 37], [94, 201, 98], [33, 145, 140], [59, 82, 139], [68, 1, 84]];
export const COLOURS = { request: "#0072b2", data: "#e69f00", other: "#7b8794", failed: "#b23c00" };

const UNCOLOURED = "#fff";
const MARGIN_PX = 36;
const HOP_MS = 220;
const PULSE_MS = 700;
/** A hop that leaves a node this soon after one arrived there is drawn as its continuation. */
const CHAIN_S = 0.1;
const MAX_CHAIN_MS = 6000;
const MAX_MOVING = 2000;
const MAX_ZOOM = 64;

/** @param {number} r */
const circle = (r) => `M${-r} 0a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;
/** @type {Record<Role, string>} */
const SHAPES = {
  sensor: circle(1),
  actuator: "M0-1.3 1.2 1H-1.2z",
  relay: "M0-1.2 1.2 0 0 1.2-1.2 0z",
  sink: "M0-1.7 1.6 1.2h-3.2z",
  datacenter: "M-1.3-1.3h2.6v2.6h-2.6z",
};

/**
 * A node's symbol, one unit in radius. Its classes decide which parts show.
 * @param {Role} role
 */
export function symbol(role) {
  const paths = { halo: circle(2.8), ring: circle(1.6), body: SHAPES[role], cross: "M-1-1 1 1M1-1-1 1" };
  const parts = Object.entries(paths).map(([name, d]) => svg("path", { class: name, d }));
  return svg("g", { class: "node", fill: UNCOLOURED }, ...parts);
}

/** @param {number} level from 0 to 1 */
export function levelColour(level) {
  const along = Math.min(Math.max(level, 0), 1) * (RAMP.length - 1);
  const stop = Math.min(Math.floor(along), RAMP.length - 2);
  const mixed = RAMP[stop].map((low, channel) => low + (RAMP[stop + 1][channel] - low) * (along - stop));
  return `rgb(${mixed.map(Math.round).join(" ")})`;
}

export class FieldView {
  /**
   * @param {Field} field
   * @param {(node: number) => void} choose
   */
  constructor(field, choose) {
    this.field = field;
    this.canvas = find("motion", HTMLCanvasElement);
    this.camera = { zoom: 1, x: 0, y: 0 };
    this.radius = 1;
    /** Each node's position in metres. */
    this.positions = field.nodes.map(({ x, y }) => [x, y]);
    this.links = field.links;
    /**
     * Each node's position on the screen.
     * @type {number[][]}
     */
    this.points = [];
    /**
     * Each node's connected component. Only links within one are drawn.
     * @type {(number | null)[]}
     */
    this.parts = [];
    /** Hops, and pulses where `from` is `to`.
     * @type {{from: number, to: number, startMs: number, endMs: number, colour: string}[]} */
    this.moving = [];
    /**
     * The last hop into each node.
     * @type {Map<number, {time_s: number, endMs: number}>}
     */
    this.arrivals = new Map();
    this.symbols = field.nodes.map(({ name, role }, node) => {
      const shape = symbol(role);
      shape.append(svg("title", {}, name));
      shape.addEventListener("click", () => choose(node));
      return shape;
    });
    find("nodes", SVGGElement).replaceChildren(...this.symbols);
    this.followPointer();
    this.arrange();
  }

  followPointer() {
    const stage = byId("stage");
    stage.onwheel = (event) => {
      event.preventDefault();
      const { zoom, x, y } = this.camera;
      const box = stage.getBoundingClientRect();
      const next = Math.min(Math.max(zoom * Math.exp(-event.deltaY / 500), 1), MAX_ZOOM);
      const [atX, atY] = [event.clientX - box.x - box.width / 2, event.clientY - box.y - box.height / 2];
      this.camera = next === 1
        ? { zoom: 1, x: 0, y: 0 }
        : { zoom: next, x: atX + ((x - atX) * next) / zoom, y: atY + ((y - atY) * next) / zoom };
      this.arrange();
    };
    stage.onpointermove = (event) => {
      if (event.buttons !== 1 || this.camera.zoom === 1) return;
      this.camera.x += event.movementX;
      this.camera.y += event.movementY;
      this.arrange();
    };
  }

  /** Fits the field to the stage, with north up. */
  arrange() {
    const { clientWidth: width, clientHeight: height } = byId("stage");
    const { nodes, range_m, area } = this.field;
    const across = extent(area ? [area.min_x, area.max_x] : nodes.map(({ x }) => x));
    const up = extent(area ? [area.min_y, area.max_y] : nodes.map(({ y }) => y));
    /** @type {(room: number, length: number) => number} */
    const fit = (room, length) => Math.max(room - 2 * MARGIN_PX, 1) / Math.max(length, range_m);
    const scale = Math.min(fit(width, across.length), fit(height, up.length)) * this.camera.zoom;
    const spacing = (Math.max(across.length, up.length, range_m) * scale) / Math.sqrt(nodes.length);
    this.radius = Math.min(Math.max(spacing / 9, 2), 9);
    this.points = this.positions.map(([x, y]) => [
      width / 2 + this.camera.x + (x - across.middle) * scale,
      height / 2 + this.camera.y - (y - up.middle) * scale,
    ]);
    this.symbols.forEach((shape, node) => {
      shape.setAttribute("transform", `translate(${this.points[node]}) scale(${this.radius})`);
    });
    this.canvas.width = width * devicePixelRatio;
    this.canvas.height = height * devicePixelRatio;
    this.drawLinks();

    const metres = Number((90 / scale).toPrecision(1));
    find("ruler", SVGPathElement).setAttribute("d", `M${width - 12} ${height - 14}v5h${-metres * scale}v-5`);
    const label = find("ruler-length", SVGTextElement);
    label.setAttribute("transform", `translate(${width - 8 - metres * scale} ${height - 14})`);
    label.textContent = `${metres} m`;
  }

  drawLinks() {
    const { parts, points } = this;
    const working = this.links.filter(([a, b]) => parts[a] != null && parts[a] === parts[b]);
    const links = find("links", SVGPathElement);
    links.setAttribute("d", working.map(([a, b]) => `M${points[a]}L${points[b]}`).join(""));
    // A dense field would be one grey patch.
    links.setAttribute("stroke-width", String(Math.min(1, (6 * points.length) / (working.length + 1))));
  }

  /**
   * @param {State} state
   * @param {number | undefined} chosen
   * @param {(number | null)[]} levels each node's level on the colour scale
   */
  show(state, chosen, levels) {
    state.nodes.forEach(({ alive, jammed, cut_off, duty }, node) => {
      const shape = this.symbols[node];
      const marks = [alive ? duty : "dead", alive && (jammed || cut_off) && "disturbed", node === chosen && "chosen"];
      shape.setAttribute("class", ["node", ...marks.filter(Boolean)].join(" "));
      const level = levels[node];
      shape.setAttribute("fill", level === null ? UNCOLOURED : levelColour(level));
    });
    const hasNewParts = state.nodes.some((node, index) => node.part !== this.parts[index]);
    this.parts = state.nodes.map((node) => node.part);
    this.positions = state.positions || this.positions;
    this.links = state.links || this.links;
    if (state.positions) this.arrange();
    else if (hasNewParts || state.links) this.drawLinks();
  }

  /**
   * Queues what has happened since `since_s`. A request may take only milliseconds, so its hops are
   * played one after another, slowly.
   * @param {Traffic} traffic
   * @param {number} since_s
   */
  play({ hops, requests }, since_s) {
    const now = performance.now();
    /** @type {(node: number, time_s: number) => number} */
    const start = (node, time_s) => {
      const own = now + (Math.max(time_s - since_s, 0) * 1000) / this.field.speed;
      const before = this.arrivals.get(node);
      const follows = before && Math.abs(time_s - before.time_s) < CHAIN_S && before.endMs < now + MAX_CHAIN_MS;
      return follows ? Math.max(own, before.endMs) : own;
    };
    for (const event of [...hops, ...requests].sort((a, b) => a.time_s - b.time_s)) {
      if ("from" in event) {
        const { from, to, kind, time_s } = event;
        const startMs = start(from, time_s);
        const colour = kind === "request" || kind === "data" ? COLOURS[kind] : COLOURS.other;
        this.moving.push({ from, to, startMs, endMs: startMs + HOP_MS, colour });
        this.arrivals.set(to, { time_s, endMs: startMs + HOP_MS });
      } else {
        const startMs = start(event.node, event.time_s);
        const colour = event.cause ? COLOURS.failed : COLOURS.data;
        this.moving.push({ from: event.node, to: event.node, startMs, endMs: startMs + PULSE_MS, colour });
      }
    }
    this.moving = this.moving.slice(-MAX_MOVING);
  }

  /** @param {number} now */
  animate(now) {
    const context = this.canvas.getContext("2d");
    if (!context || this.moving.length === 0) return;
    context.resetTransform();
    context.clearRect(0, 0, this.canvas.width, this.canvas.height);
    context.scale(devicePixelRatio, devicePixelRatio);
    context.lineWidth = 2;
    this.moving = this.moving.filter(({ endMs }) => endMs > now);
    for (const { from, to, startMs, endMs, colour } of this.moving) {
      const done = (now - startMs) / (endMs - startMs);
      if (done < 0) continue;
      const [[fromX, fromY], [toX, toY]] = [this.points[from], this.points[to]];
      const [x, y] = [fromX + (toX - fromX) * done, fromY + (toY - fromY) * done];
      context.strokeStyle = context.fillStyle = colour;
      context.globalAlpha = from === to ? 1 - done : 1;
      context.beginPath();
      context.arc(x, y, from === to ? this.radius * (1.5 + 2 * done) : Math.max(this.radius / 2.5, 1), 0, 2 * Math.PI);
      if (from !== to) {
        context.fill();
        context.moveTo(x, y);
        context.lineTo(fromX, fromY);
      }
      context.stroke();
    }
  }
}

/** @param {number[]} values at least one */
function extent(values) {
  const low = values.reduce((a, b) => Math.min(a, b));
  const high = values.reduce((a, b) => Math.max(a, b));
  return { low, high, length: high - low, middle: (low + high) / 2 };
}
