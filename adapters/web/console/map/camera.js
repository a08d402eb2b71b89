// Which part of the floor is in view. The floor is in metres with y up; the screen in pixels with y down.

const CLOSEST = 120; // pixels a metre

export class Camera {
  x = 0;
  y = 0;
  scale = 1;
  width = 1;
  height = 1;
  fitted = true; // it follows the window's size until someone moves it
  #whole = 1;

  project = ({ x, y }) => [
    this.width / 2 + (x - this.x) * this.scale,
    this.height / 2 - (y - this.y) * this.scale,
  ];

  sees([x, y], margin = 0) {
    return x > -margin && y > -margin && x < this.width + margin && y < this.height + margin;
  }

  fit({ left, right, bottom, top }, margin) {
    const across = (this.width - 2 * margin) / Math.max(right - left, 1);
    const down = (this.height - 2 * margin) / Math.max(top - bottom, 1);
    this.scale = this.#whole = Math.max(0.001, Math.min(across, down, CLOSEST / 2));
    Object.assign(this, { x: (left + right) / 2, y: (bottom + top) / 2, fitted: true });
  }

  pan(right, down) {
    this.x -= right / this.scale;
    this.y += down / this.scale;
    this.fitted = false;
  }

  // What is under the given point stays under it.
  zoom(factor, x = this.width / 2, y = this.height / 2) {
    this.pan(this.width / 2 - x, this.height / 2 - y);
    this.scale = Math.min(CLOSEST, Math.max(this.#whole / 2, this.scale * factor));
    this.pan(x - this.width / 2, y - this.height / 2);
  }
}

const CLICK_SLOP = 5;
const ARROWS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

// Drag, pinch, wheel and arrow keys move the camera; a press that stays put is a click.
export function steer(element, camera, { moved, clicked, hovered }) {
  const pointers = new Map();
  let travelled = 0;
  const spot = ({ clientX, clientY }) => {
    const { left, top } = element.getBoundingClientRect();
    return [clientX - left, clientY - top];
  };

  element.onpointerdown = (event) => {
    if (event.button !== 0) return;
    element.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, spot(event));
    travelled = pointers.size > 1 ? Infinity : 0;
  };
  element.onpointermove = (event) => {
    const [x, y] = spot(event);
    if (!pointers.has(event.pointerId)) return hovered(event, x, y);
    const [lastX, lastY] = pointers.get(event.pointerId);
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    pointers.set(event.pointerId, [x, y]);
    travelled += Math.hypot(x - lastX, y - lastY);
    if (travelled <= CLICK_SLOP) return;
    camera.pan((x - lastX) / pointers.size, (y - lastY) / pointers.size);
    if (other) {
      const spread =
        Math.hypot(x - other[0], y - other[1]) / (Math.hypot(lastX - other[0], lastY - other[1]) || 1);
      camera.zoom(spread, (x + other[0]) / 2, (y + other[1]) / 2);
    }
    moved();
  };
  element.onpointerup = (event) => {
    if (pointers.delete(event.pointerId) && travelled <= CLICK_SLOP) clicked(...spot(event));
  };
  element.onpointercancel = (event) => pointers.delete(event.pointerId);
  element.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      camera.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), ...spot(event));
      moved();
    },
    { passive: false },
  );
  element.onkeydown = (event) => {
    if (!ARROWS[event.key]) return;
    event.preventDefault();
    camera.pan(...ARROWS[event.key].map((direction) => direction * 60));
    moved();
  };
}
