// The marks that stand for copies and partitions on a canvas. Each has a shape of its own, as well as a colour.

import { element } from "./dom.js";

const LEGEND_SIDE = 11;

function outline(pen, x, y, side) {
  pen.strokeRect(x + 0.5, y + 0.5, side - 1, side - 1);
}

function square(pen, x, y, side) {
  pen.fillRect(x, y, side, side);
}

function diamond(pen, x, y, side) {
  const half = side / 2;
  pen.fill(new Path2D(`M${x + half} ${y}l${half} ${half} ${-half} ${half} ${-half} ${-half}z`));
}

function triangle(pen, x, y, side) {
  pen.fill(new Path2D(`M${x + side / 2} ${y}l${side / 2} ${side}h${-side}z`));
}

function ring(pen, x, y, side) {
  pen.beginPath();
  pen.arc(x + side / 2, y + side / 2, (side - 1) / 2, 0, 2 * Math.PI);
  pen.stroke();
}

function slashed(pen, x, y, side) {
  outline(pen, x, y, side);
  pen.stroke(new Path2D(`M${x} ${y + side}l${side} ${-side}`));
}

function cross(pen, x, y, side) {
  const arm = side - 2;
  pen.lineWidth = Math.max(1.5, side / 4);
  pen.stroke(new Path2D(`M${x + 1} ${y + 1}l${arm} ${arm}m0 ${-arm}l${-arm} ${arm}`));
  pen.lineWidth = 1;
}

const MARKS = {
  primary: ["accent", square],
  backup: ["accent", outline],
  "async backup": ["accent", ring],
  arriving: ["motion", diamond],
  "in place": ["accent", square],
  moving: ["motion", diamond],
  "under-replicated": ["warning", triangle],
  unavailable: ["bad", slashed],
  lost: ["bad", cross],
};

/** The theme's colours as they are now. A canvas knows nothing of the style sheet's variables. */
export function readPalette() {
  const probe = document.body.appendChild(element("span", { hidden: "" }));
  const colourOf = (name) => {
    probe.style.color = `var(--${name})`;
    return [name, getComputedStyle(probe).color];
  };
  const palette = Object.fromEntries(["accent", "motion", "warning", "bad", "text", "page"].map(colourOf));
  probe.remove();
  return palette;
}

/** A canvas, cleared, on which marks lie in rows. `pitch` is the distance from one to the next. */
export class Sheet {
  constructor(canvas, palette, width, count, pitch) {
    this.palette = palette;
    this.pitch = pitch;
    this.side = pitch - (pitch > 7 ? 2 : 1);
    this.columns = Math.max(1, Math.floor(width / pitch));
    const height = Math.ceil(count / this.columns) * pitch;
    canvas.style.width = `${width}px`;
    canvas.style.height = `${height}px`;
    canvas.width = width * devicePixelRatio;
    canvas.height = height * devicePixelRatio;
    this.pen = canvas.getContext("2d");
    this.pen.scale(devicePixelRatio, devicePixelRatio);
  }

  corner(index) {
    return [(index % this.columns) * this.pitch + 1, Math.floor(index / this.columns) * this.pitch + 1];
  }

  indexAt(x, y) {
    return Math.floor(y / this.pitch) * this.columns + Math.min(this.columns - 1, Math.floor(x / this.pitch));
  }

  /** `part` is how much of its cell's side the mark takes. */
  mark(index, name, part = 1) {
    const [colour, draw] = MARKS[name];
    const [x, y] = this.corner(index);
    const margin = (this.side * (1 - part)) / 2;
    this.pen.fillStyle = this.palette[colour];
    this.pen.strokeStyle = this.palette[colour];
    draw(this.pen, x + margin, y + margin, this.side * part);
  }

  ground(index) {
    this.pen.fillStyle = this.palette.page;
    square(this.pen, ...this.corner(index), this.side);
  }

  frame(index) {
    this.pen.strokeStyle = this.palette.text;
    this.pen.lineWidth = 2;
    this.pen.strokeRect(...this.corner(index), this.side, this.side);
    this.pen.lineWidth = 1;
  }
}

export function drawLegend(list, palette, names) {
  const items = names.map((name) => {
    const canvas = element("canvas");
    new Sheet(canvas, palette, LEGEND_SIDE + 2, 1, LEGEND_SIDE + 2).mark(0, name);
    return element("li", {}, canvas, name);
  });
  list.replaceChildren(...items);
}
