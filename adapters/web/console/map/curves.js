// The lines that lanes follow between their nodes.

const ON_A_CURVE = 0.6; // metres within which a vehicle is taken to be driving it

const apart = (one, other) => Math.hypot(other.x - one.x, other.y - one.y);

export class Curves {
  into = new Map(); // by the node that they end on: the points of each, by the node that it starts from

  constructor(curves, nodes) {
    for (const [start, end, points] of curves) {
      if (!this.into.has(nodes[end])) this.into.set(nodes[end], new Map());
      this.into.get(nodes[end]).set(
        nodes[start],
        points.map(([x, y]) => ({ x, y })),
      );
    }
  }

  // The nodes of a way, with the points of any curve between them.
  through(way) {
    return way.flatMap((node, index) => [...(this.into.get(node)?.get(way[index - 1]) ?? []), node]);
  }

  // For a lane that is named by its ends in either order.
  between(one, other) {
    return this.through(this.into.get(one)?.has(other) ? [other, one] : [one, other]);
  }

  // From a vehicle, which may be part of the way round a curve, over the nodes before it.
  onward(spot, way) {
    let [rest, reach] = [[], ON_A_CURVE];
    for (const points of this.into.get(way[0])?.values() ?? [])
      points.forEach((point, index) => {
        if (apart(point, spot) < reach) [rest, reach] = [points.slice(index + 1), apart(point, spot)];
      });
    return [...rest, ...this.through(way)];
  }
}
