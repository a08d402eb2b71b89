// Smooth motion. Frames say where a vehicle is and which nodes it has passed; it is drawn following that line.

const CATCH_UP = 1.6; // frames in which a vehicle covers what lies ahead of it
const TURN_SECONDS = 0.09;
const calm = matchMedia("(prefers-reduced-motion: reduce)");

const apart = (one, other) => Math.hypot(other.x - one.x, other.y - one.y);

export class Motion {
  ahead = []; // points that it has really passed, and is yet to be drawn at
  speed = 0;
  facesAsTold = false;

  constructor({ x, y, theta, level }) {
    Object.assign(this, { x, y, level, theta: theta ?? 0, heading: theta ?? 0 });
  }

  follow(vehicle, nodes, frameSeconds) {
    this.ahead.push(...vehicle.passed.map((index) => nodes[index]), { x: vehicle.x, y: vehicle.y });
    if (calm.matches || this.ahead.length > 200) {
      Object.assign(this, { x: vehicle.x, y: vehicle.y, ahead: [] });
    }
    const length = this.ahead.reduce(
      (sum, point, index) => sum + apart(this.ahead[index - 1] ?? this, point),
      0,
    );
    // It keeps its pace to the end of a trip, or it would creep up to its stop for ever.
    const pace = length / (CATCH_UP * frameSeconds);
    this.speed = vehicle.driving ? pace : Math.max(pace, this.speed);
    // One that may drive backwards faces as it says. Any other faces the way that it is drawn moving.
    this.facesAsTold = vehicle.steered && vehicle.theta !== null;
    if (this.facesAsTold || (length === 0 && vehicle.theta !== null)) this.heading = vehicle.theta;
  }

  // Returns whether anything has changed.
  advance(seconds) {
    let reach = this.speed * seconds;
    const moving = this.ahead.length > 0;
    while (this.ahead.length) {
      const [next] = this.ahead;
      const distance = apart(this, next);
      if (distance > 0.15 && !this.facesAsTold) this.heading = Math.atan2(next.y - this.y, next.x - this.x);
      const share = distance > reach ? reach / distance : 1;
      this.x += (next.x - this.x) * share;
      this.y += (next.y - this.y) * share;
      if (share < 1) break;
      reach -= distance;
      this.ahead.shift();
    }
    const turn = Math.atan2(Math.sin(this.heading - this.theta), Math.cos(this.heading - this.theta));
    this.theta += turn * Math.min(1, seconds / TURN_SECONDS);
    return moving || Math.abs(turn) > 0.01;
  }
}
